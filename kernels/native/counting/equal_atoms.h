// Atoms that binary clauses make equal. Feature models are full of them, and each would widen the
// order of splits.
#pragma once

#include "formula.h"

namespace jaxsat::counting {

class EqualAtoms {
 public:
  // Numbers the classes of equal literals. False if it saw that no two atoms can be equal.
  bool find(const Formula& formula);
  int class_of(int atom) const { return classes_[2 * atom]; }
  // Replaces each atom by its leader, and drops what then repeats or always holds.
  void substitute(const Buffer<int>& leaders, Buffer<int>& words);

 private:
  void number_classes_from(int start);

  Buffer<int> edge_starts_, implied_, classes_, next_edges_, path_, pending_, roots_, visits_;
  Buffer<int> clauses_, clause_starts_;
  int n_visits_ = 0;
};

}  // namespace jaxsat::counting
