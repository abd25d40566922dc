// One KB's clauses with one in each lane, for kernels that work on a single point.
//
// Clauses of similar width share a tile, which has a vector for each place of its widest.
#pragma once

#include "clause_matrix.h"

namespace jaxsat {

template <class Real>
class ClauseTiles {
 public:
  struct Place {
    Lanes<Real> sign;    // 0 for padding
    Indices<Real> atom;  // n for padding, so a table by atom needs one spare entry
  };

  struct Tile {
    const Place* places;
    int width;
  };

  void load(const ClauseMatrix<int32_t>& clauses, int n_atoms) {
    constexpr unsigned kWidth = kLanes<Real>;
    starts_.assign(1, 0);
    for (int first = 0; first < clauses.size(); first += kWidth) {
      const int last = min<int>(first + kWidth, clauses.size()) - 1;
      starts_.push_back(starts_.back() + clauses.width_of(last));
    }
    const Indices<Real> padding = Indices<Real>{} + 2 * n_atoms;
    places.resize(starts_.back());
    for (Place& place : places) place.atom = padding;
    Place* const first_place = places.data();
    const size_t* const starts = starts_.data();
    clauses.each([&](unsigned clause, auto codes) JAXSAT_INLINE {
      Place* const own = first_place + starts[clause / kWidth];
      for (int place = 0; place < codes.width(); ++place) {
        own[place].atom[clause % kWidth] = codes[place];
      }
    });
    for (Place& place : places) {  // so far it holds codes
      const Indices<Real> signs = (1 - 2 * (place.atom & 1)) & (place.atom != padding);
      place.atom >>= 1;
      place.sign = __builtin_convertvector(signs, Lanes<Real>);
    }
  }

  int size() const { return static_cast<int>(starts_.size()) - 1; }
  size_t first_place(int tile) const { return starts_[tile]; }
  Tile operator[](int tile) const {
    return {places.data() + starts_[tile], static_cast<int>(starts_[tile + 1] - starts_[tile])};
  }

  Buffer<Place> places;

 private:
  Buffer<size_t> starts_;
};

}  // namespace jaxsat
