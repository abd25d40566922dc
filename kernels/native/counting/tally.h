// What counting finds out about a piece, and how that adds and multiplies up.
#pragma once

#include "counting/pieces.h"
#include "search/effort.h"

namespace jaxsat::counting {

struct Tally {
  void clear(int n_atoms, const Question& question);
  // Of models that this one does not have, over the same atoms.
  void add(const Tally& other);

  Natural models;
  Weight weight;
  Buffer<double> shares;  // by atom: the part of the weight in which it is true, if that is wanted
};

// The tally of a branch, one piece at a time.
class Product {
 public:
  // Takes in the atoms that are in no piece.
  void begin(const Branch& branch, const Atom* parents, const Question& question);
  bool is_zero() const { return tally_.models.is_zero(); }
  void multiply(const Tally& piece, const int* origins, Effort& effort);
  const Tally& finish();

 private:
  void take_some_of(Codes codes, const Atom* parents, const Question& question);

  Tally tally_;
  // Factors that are not yet in the count, since each costs a pass over all its digits.
  uint64_t small_factor_;
  int64_t doublings_;
};

// For each of some literals, the weight of the values of the later ones' atoms: all of them, and
// those that make one of the later literals true. Entry 0 has no literal before it.
struct LaterWeights {
  Weight all, some;
};
void weigh_later(Codes codes, const Atom* atoms, const Question& question,
                 Buffer<LaterWeights>& later);

}  // namespace jaxsat::counting
