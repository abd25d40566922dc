// One KB's clauses as a full matrix of signs, with a clause in each lane. For wide clauses its
// products are faster than sums scattered by the literals.
#pragma once

#include <algorithm>

#include "clause_matrix.h"
#include "lane_systems.h"

namespace jaxsat::polytope {

template <class Real>
class DenseClauses {
 public:
  using V = Lanes<Real>;

  // From the time that each way takes for one set of normal equations, as measured.
  static bool has_faster_gram(const ClauseMatrix<int32_t>& clauses, int n_atoms) {
    if (n_atoms > kMostAtoms || clauses.size() > kMostClauses) return false;
    const double size = LaneSystems<Real>::padded(n_atoms);
    const double dense = size * (size / 2 + 2) * (3.3 * tiles_of(clauses) + 7);
    return dense < clauses.sum_by_width([](double width) { return (3.5 * width + 4) * width + 8; });
  }

  // The same for a product with the matrix, or with its transpose.
  static bool has_faster_products(const ClauseMatrix<int32_t>& clauses, int n_atoms) {
    if (n_atoms > kMostAtoms || clauses.size() > kMostClauses) return false;
    const double entries = LaneSystems<Real>::padded(n_atoms) * tiles_of(clauses);
    return entries < kEntriesALiteral * clauses.sum_by_width([](double width) { return width; });
  }

  void load(const ClauseMatrix<int32_t>& clauses, int n_atoms) {
    n_atoms_ = n_atoms, n_tiles_ = tiles_of(clauses);
    size_ = LaneSystems<Real>::padded(n_atoms);
    signs_.assign(n_tiles_ * size_, V{});
    V* const signs = signs_.data();
    const size_t size = size_;
    clauses.each([&](unsigned clause, auto codes) JAXSAT_INLINE {
      const Lane<Real> own(signs + clause / kLanes<Real> * size, clause % kLanes<Real>);
      for (int place = 0; place < codes.width(); ++place) {
        own[static_cast<uint32_t>(codes[place]) / 2] = kSigns[codes[place] & 1];
      }
    });
  }

  // Calls take(tile, its rates). `move` is padded like the atoms.
  template <class Take>
  JAXSAT_INLINE void project(const Real* move, Take take) const {
    int tile = 0;
    for (; tile + 4 <= n_tiles_; tile += 4) project_tiles<4>(move, tile, take);
    for (; tile < n_tiles_; ++tile) project_tiles<1>(move, tile, take);
  }

  // The sum of the signs, or of their squares, with each tile's weights. Calls take(place, sum) for
  // each vector of atoms.
  template <bool kSquared, class WeightOf, class Take>
  JAXSAT_INLINE void combine(WeightOf weight_of, Take take) const {
    for (int first = 0; first < size_; first += kLanes<Real>) {
      V sums[kLanes<Real>];
      each_lane<Real>([&](int k) JAXSAT_INLINE { sums[k] = V{}; });
      const auto add = [&](auto count) JAXSAT_INLINE {
        const V* signs = signs_.data() + first;
        for (int tile = 0; tile < n_tiles_; ++tile, signs += size_) {
          const V weight = weight_of(tile);
#pragma GCC unroll 16
          for (int k = 0; k < decltype(count)::value; ++k)
            sums[k] += (kSquared ? magnitude(signs[k]) : signs[k]) * weight;
        }
      };
      with_columns<kLanes<Real>>(size_ - first, add);
      take(first / kLanes<Real>, sums_of(sums));
    }
  }

  // Writes Σ weight·ssᵀ in the order of LaneSystems. Each block has a sum for every lane, so that
  // all its sums are finished together.
  void gram(const Values<Real>& weights, Real* matrix, Buffer<V>& scratch) const {
    const int size = size_, end = n_tiles_ * size;
    const V* const signs = signs_.data();
    scratch.resize(end);
    V* const weighted = scratch.data();
    for (int tile = 0; tile < n_tiles_; ++tile) {
      const V weight = weights.vector(tile);
      for (int first = tile * size; first < (tile + 1) * size; first += 4) {
        for (int k = first; k < first + 4; ++k) weighted[k] = weight * signs[k];
      }
    }
    for (int row = 0; row < n_atoms_; row += kRows) {
      for (int column = 0; column <= row; column += kColumns) {
        V sums[kLanes<Real>] = {};
        for (int first = 0; first < end; first += size) {
          const V *const left = weighted + first + row, *const right = signs + first + column;
          for (int i = 0; i < kRows; ++i) {
            for (int j = 0; j < kColumns; ++j) sums[i * kColumns + j] += left[i] * right[j];
          }
        }
        const V block = sums_of(sums);
        for (int i = 0; i < kRows; ++i) {
          const Real* const own = reinterpret_cast<const Real*>(&block) + i * kColumns;
          std::memcpy(matrix + LaneSystems<Real>::row_start(row + i) + column, own,
                      kColumns * sizeof(Real));
        }
      }
    }
  }

 private:
  // Every lane of the systems holds such a matrix.
  static constexpr int kMostAtoms = 128, kMostClauses = 5000;
  static constexpr int kColumns = std::min(4, kLanes<Real>), kRows = kLanes<Real> / kColumns;
  static constexpr double kEntriesALiteral = 2;  // as vectors
  static constexpr Real kSigns[2] = {1, -1};

  // Calls visit(count) with a constant for the columns that are left, up to kMost.
  template <int kMost, class Visit>
  JAXSAT_INLINE static void with_columns(int left, Visit& visit) {
    if constexpr (kMost > 4) {
      if (left < kMost) return with_columns<kMost - 4>(left, visit);
    }
    visit(std::integral_constant<int, kMost>{});
  }

  template <int kTiles, class Take>
  JAXSAT_INLINE void project_tiles(const Real* move, int tile, Take& take) const {
    const size_t size = size_;
    const V* const signs = signs_.data() + tile * size;
    V sums[kTiles][2];
    for (auto& pair : sums) pair[0] = pair[1] = V{};
    for (size_t atom = 0; atom < size; atom += 2) {
#pragma GCC unroll 8
      for (int k = 0; k < 2 * kTiles; ++k)
        sums[k / 2][k % 2] += signs[k / 2 * size + atom + k % 2] * move[atom + k % 2];
    }
#pragma GCC unroll 4
    for (int i = 0; i < kTiles; ++i) take(tile + i, sums[i][0] + sums[i][1]);
  }

  static int tiles_of(const ClauseMatrix<int32_t>& clauses) {
    return round_up(clauses.size(), kLanes<Real>) / kLanes<Real>;
  }

  int n_atoms_ = 0, n_tiles_ = 0, size_ = 0;
  Buffer<V> signs_;  // [tile, atom]
};

}  // namespace jaxsat::polytope
