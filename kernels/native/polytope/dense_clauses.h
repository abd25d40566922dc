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
  static bool is_faster(const ClauseMatrix<int32_t>& clauses, int n_atoms) {
    if (n_atoms > kMostAtoms || clauses.size() > kMostClauses) return false;
    const double size = LaneSystems<Real>::padded(n_atoms);
    const double dense = size * (size / 2 + 2) * (3.3 * tiles_of(clauses) + 7);
    return dense < clauses.sum_by_width([](double width) { return (3.5 * width + 4) * width + 8; });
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

  // Writes whole tiles. `move` is padded like the atoms.
  void project(const Real* move, Values<Real>& by_clause) const {
    for (int tile = 0; tile < n_tiles_; ++tile) {
      const V* const signs = signs_.data() + tile * size_;
      V sums[2] = {};
      for (int first = 0; first < size_; first += 4) {
        for (int k = 0; k < 4; ++k) sums[k % 2] += signs[first + k] * move[first + k];
      }
      by_clause.vector(tile) = sums[0] + sums[1];
    }
  }

  // The signs' sum with these weights, which is written in whole vectors.
  void combine(const Values<Real>& weights, Values<Real>& by_atom) const {
    for (int first = 0; first < size_; first += kLanes<Real>) {
      V sums[kLanes<Real>] = {};
      for (int tile = 0; tile < n_tiles_; ++tile) {
        const V* const signs = signs_.data() + tile * size_ + first;
        for (int k = 0; k < kLanes<Real>; ++k) {
          if (k % 4 == 0 && first + k == size_) break;
          sums[k] += signs[k] * weights.vector(tile);
        }
      }
      by_atom.vector(first / kLanes<Real>) = sums_of(sums);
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
  static constexpr Real kSigns[2] = {1, -1};

  static int tiles_of(const ClauseMatrix<int32_t>& clauses) {
    return round_up(clauses.size(), kLanes<Real>) / kLanes<Real>;
  }

  int n_atoms_ = 0, n_tiles_ = 0, size_ = 0;
  Buffer<V> signs_;  // [tile, atom]
};

}  // namespace jaxsat::polytope
