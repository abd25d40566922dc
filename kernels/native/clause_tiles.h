// One KB's clauses with one in each lane, for kernels that work on a single point.
//
// Clauses of similar width share a tile, which has a vector of codes for each place of its widest.
// Padding has the code 2n, so a table by atom or by literal needs one spare entry.
#pragma once

#include "clause_matrix.h"

namespace jaxsat {

template <class Real>
class ClauseTiles {
 public:
  using Codes = Indices<Real>;

  struct Tile {
    const Codes* places;
    int width;
  };

  void load(const ClauseMatrix<int32_t>& clauses, int n_atoms) {
    constexpr unsigned kWidth = kLanes<Real>;
    starts_.resize(round_up(clauses.size(), kWidth) / kWidth + 1);
    size_t* const starts = starts_.data();
    for (int tile = 0; tile < size(); ++tile) {
      starts[tile + 1] =
          starts[tile] + clauses.width_of(min<int>((tile + 1) * kWidth, clauses.size()) - 1);
    }
    places.assign(starts_.back(), Codes{} + 2 * n_atoms);
    int32_t* const first = reinterpret_cast<int32_t*>(places.data());
    clauses.each([&](unsigned clause, auto codes) JAXSAT_INLINE {
      int32_t* const lane = first + starts[clause / kWidth] * kWidth + clause % kWidth;
      for (int place = 0; place < codes.width(); ++place) lane[place * kWidth] = codes[place];
    });
  }

  int size() const { return static_cast<int>(starts_.size()) - 1; }
  size_t first_place(int tile) const { return starts_[tile]; }
  Tile operator[](int tile) const {
    return {places.data() + starts_[tile], static_cast<int>(starts_[tile + 1] - starts_[tile])};
  }

  // The values, negated in the lanes whose code is odd.
  JAXSAT_INLINE static Lanes<Real> with_signs(Lanes<Real> values, Codes codes) {
    const Mask<Real> sign = same_bits<Mask<Real>>(-Lanes<Real>{});
    return same_bits<Lanes<Real>>(same_bits<Mask<Real>>(values) ^
                                  (sign & -__builtin_convertvector(codes & 1, Mask<Real>)));
  }

  Buffer<Codes> places;

 private:
  Buffer<size_t> starts_;
};

}  // namespace jaxsat
