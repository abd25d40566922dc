// Backtracking search that probes literals before each split.
//
// It expands a wave of sixteen nodes at a time, which share every pass over the clauses. Narrower
// vectors take a wave in parts, so the tree is the same on every processor.
#pragma once

#include <memory>

#include "formula.h"
#include "search/effort.h"
#include "search/refutation.h"

namespace jaxsat::lookahead {

// All the models that extend some literals.
struct Leaf {
  Buffer<int> true_codes;
  Buffer<int> words;  // of the clauses that are left, which have at least two literals each
};

class Search {
 public:
  Search();
  ~Search();

  // The formula must have no empty clause. It is copied.
  void begin(const Formula& formula, Refutation* refutation = nullptr);
  bool is_finished() const;
  int64_t decisions() const;

  // Right after `begin` on the same formula, tries a shortcut for tiny ones. It may finish the
  // search, and writes no refutation.
  bool find_model_at_once(const Formula& formula, bool* model);
  // One search takes only one of these two. The first stops, unfinished, at its last decision.
  bool find_model(bool* model, Effort& effort, int64_t most_decisions = INT64_MAX);
  // Leaves share no model, and their clauses have at most `leaf_atoms` atoms. Null if the search
  // is finished, or once `effort` has spent `pause`.
  const Leaf* next_leaf(int leaf_atoms, Effort& effort, int64_t pause = INT64_MAX);

 private:
  class Tree;
  std::unique_ptr<Tree> tree_;
};

}  // namespace jaxsat::lookahead
