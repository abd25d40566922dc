// What counting finds out about a piece, and how that adds and multiplies up.
#pragma once

#include <cmath>

#include "counting/pieces.h"
#include "search/effort.h"

namespace jaxsat::counting {

// The part of the weight in which an atom is true. That can round to 0 or 1, so the sign bit
// tells apart the atoms that have one value in every model of some weight.
class Share {
 public:
  Share() = default;
  Share(double value, bool is_fixed) : packed_(is_fixed ? value : -value) {}

  double value() const { return std::fabs(packed_); }
  bool is_fixed() const { return !std::signbit(packed_); }
  bool is_fixed_like(Share other) const {
    const bool mine = is_fixed(), theirs = other.is_fixed();
    return mine & theirs & ((packed_ > 0.5) == (other.packed_ > 0.5));
  }

 private:
  double packed_;
};

struct Tally {
  void clear(int n_atoms, const Question& question);
  // Of models that this one does not have, over the same atoms.
  void add(const Tally& other);

  Natural models;
  Weight weight;
  Buffer<Share> shares;  // by atom, if they are wanted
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
