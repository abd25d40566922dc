// Counts a piece by splitting it into two branches, and those into pieces, with a cache. Its stack
// is on the heap, so any depth will do, and it can pause.
#pragma once

#include <deque>

#include "counting/cache.h"
#include "counting/small_pieces.h"
#include "search/lookahead.h"

namespace jaxsat::counting {

class Splitting {
 public:
  explicit Splitting(const Question& question) : question_(question) {}

  void forget() { cache_.clear(); }
  int n_hidden(const Piece& piece) const;
  bool is_small(const Piece& piece) const;

  // A piece of more than `replan_size` atoms keeps its ranks. It must outlive the count.
  void begin(const Piece& piece, int replan_size, Effort& effort);
  // Null if `effort` has spent `pause` first. The tally lasts until the next count.
  const Tally* resume(Effort& effort, int64_t pause = INT64_MAX);
  // The whole of a branch of a piece with these atoms.
  const Tally& count(Branch& branch, const Atom* atoms, int replan_size, Effort& effort);

  // The two branches that `begin` would count. Gives the `replan_size` for their pieces.
  int split(const Piece& piece, int replan_size, Effort& effort, Branch (&branches)[2]);

  SmallPieces small_pieces;

 private:
  struct Frame {
    Piece piece{{0, {nullptr, nullptr}}, nullptr};
    int replan_size, side, next_piece;
    Branch branches[2];
    Product product;
    Tally sum;

    size_t bytes() const { return branches[0].bytes() + branches[1].bytes(); }
  };

  void enter(const Piece& piece, int replan_size, Effort& effort);
  // Into `known_`, if it needs no split.
  bool settle(const Piece& piece, Effort& effort);
  bool has_model(const Piece& piece, Effort& effort);
  int best_literal(const Piece& piece) const;

  const Question& question_;
  Cache cache_;
  Splitter splitter_;
  lookahead::Search search_;
  std::deque<Frame> frames_;
  size_t depth_ = 0, bytes_held_ = 0;
  const Tally* finished_ = nullptr;  // a tally that the top frame has yet to take
  Tally known_;
  Product whole_;
  Buffer<int> twins_;
  Buffer<bool> model_;
};

// For a piece whose ranks should be kept at every size.
constexpr int kNeverReplan = 0;

// A narrow piece is planned again whenever it has halved, which makes a long chain cost n·log n.
// A wide one is not, since splits from several sides would multiply the entries of the cache.
inline int replan_size_for(int n_atoms, int width) {
  return width < 12 && n_atoms > 8 << 2 * width ? n_atoms * 3 / 4 : kNeverReplan;
}

}  // namespace jaxsat::counting
