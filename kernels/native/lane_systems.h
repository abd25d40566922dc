// A symmetric positive definite system in each lane, solved by Cholesky's method.
//
// Sizes are padded with the identity to whole blocks. So every entry goes through the same code
// whatever the size, and a lane's result does not depend on the sizes in the other lanes.
#pragma once

#include <algorithm>

#include "runtime/threads.h"
#include "shuffles.h"

namespace jaxsat {

template <class Real>
class LaneSystems {
 public:
  using V = Lanes<Real>;

  // For a row's number, or a vector of them. A row ends with the block that has its diagonal.
  template <class Index>
  static Index row_start(Index i) {
    static_assert(kBlock == 4);
    return ((i >> 2) + 1) * (2 * (i + (i & 3)));
  }

  // The identity matrix. Only the entries on and below the diagonal count.
  void reset(int size) {
    resize(size);
    for (V& entry : entries_) entry = V{};
    for (int i = 0; i < size_; ++i) row(i)[i] = all(Real{1});
  }

  // Takes each lane's matrix from numbers of its own, in the order of `row_start`, and leaves zeros
  // there. Scattered sums are twice as fast in such a compact copy. A diagonal of 0 becomes 1.
  void collect(int size, Values<Real>* const (&matrices)[kLanes<Real>]) {
    resize(size);
    for (size_t first = 0; first < entries_.size(); first += kLanes<Real>) {
      const int place = first / kLanes<Real>;
      V square[kLanes<Real>];
      each_lane<Real>([&](int lane) JAXSAT_INLINE {
        Values<Real>& matrix = *matrices[lane];
        square[lane] = place < matrix.n_vectors() ? std::exchange(matrix.vector(place), V{}) : V{};
      });
      transpose(square);
      for (int i = 0; i < kLanes<Real>; ++i) entries_[first + i] = square[i];
    }
    for (int i = 0; i < size_; ++i) row(i)[i] = row(i)[i] == 0 ? all(Real{1}) : row(i)[i];
  }

  // The length of a right-hand side, with its padding.
  static int padded(int size) { return round_up(size, kBlock); }
  int size() const { return size_; }
  V* row(size_t i) { return entries_.data() + starts_[i]; }

  // Replaces the matrix by L. A lane that is not positive definite gets NaNs.
  void factor() {
    for (int first_row = 0; first_row < size_; first_row += kBlock) {
      if (first_row >= kLongRow) stop_if_asked();
      for (int first_column = 0; first_column <= first_row; first_column += kBlock) {
        for (int i = 0; i < kBlock; i += kRowsAtOnce) update(first_row + i, first_column);
        if (first_column < first_row) divide(first_row, first_column);
      }
      factor_diagonal_block(first_row);
    }
  }

  // Replaces `right` by the solution.
  void solve(V* right) {
    for (int first = 0; first < size_; first += kBlock) {
      const V* rows[kBlock];
      V sums[kBlock];
      for (int i = 0; i < kBlock; ++i) rows[i] = row(first + i), sums[i] = right[first + i];
      for (int k = 0; k < first; ++k) {
        for (int i = 0; i < kBlock; ++i) sums[i] -= rows[i][k] * right[k];
      }
      for (int i = 0; i < kBlock; ++i) {
        for (int k = 0; k < i; ++k) sums[i] -= rows[i][first + k] * sums[k];
        right[first + i] = sums[i] *= inverse_pivots_[first + i];
      }
    }
    for (int first = size_ - kBlock; first >= 0; first -= kBlock) {
      const V* rows[kBlock];
      V known[kBlock];
      for (int i = kBlock - 1; i >= 0; --i) {
        rows[i] = row(first + i), known[i] = right[first + i];
        for (int k = kBlock - 1; k > i; --k) known[i] -= rows[k][first + i] * known[k];
        right[first + i] = known[i] *= inverse_pivots_[first + i];
      }
      for (int k = 0; k < first; ++k) {
        V rest = right[k];
        for (int i = 0; i < kBlock; ++i) rest -= rows[i][k] * known[i];
        right[k] = rest;
      }
    }
  }

 private:
  static constexpr int kBlock = 4, kRowsAtOnce = kRegisters / 8, kLongRow = 64;

  // The entries fill whole squares of blocks, and so whole squares of lanes.
  void resize(int size) {
    size_ = padded(size);
    while (static_cast<int>(starts_.size()) <= size_) starts_.push_back(row_start(starts_.size()));
    entries_.resize(starts_[size_]);
    inverse_pivots_.resize(size_);
  }

  // Subtracts from a few rows of a block the products of all that lies left of it.
  void update(int first_row, int first_column) {
    if (!first_column) return;
    V *rows[kRowsAtOnce], *columns[kBlock], sums[kRowsAtOnce][kBlock];
    for (int j = 0; j < kBlock; ++j) columns[j] = row(first_column + j);
    for (int i = 0; i < kRowsAtOnce; ++i) {
      rows[i] = row(first_row + i);
      for (int j = 0; j < kBlock; ++j) sums[i][j] = rows[i][first_column + j];
    }
    for (int k = 0; k < first_column; ++k) {
      for (int i = 0; i < kRowsAtOnce; ++i) {
        for (int j = 0; j < kBlock; ++j) sums[i][j] -= rows[i][k] * columns[j][k];
      }
    }
    for (int i = 0; i < kRowsAtOnce; ++i) {
      for (int j = 0; j < kBlock; ++j) rows[i][first_column + j] = sums[i][j];
    }
  }

  // Divides a block by the diagonal block above it.
  void divide(int first_row, int first_column) {
    for (int j = 0; j < kBlock; ++j) {
      const V* const above = row(first_column + j);
      for (int i = 0; i < kBlock; ++i) finish_entry(row(first_row + i), above, first_column + j, j);
    }
  }

  void factor_diagonal_block(int first) {
    for (int j = 0; j < kBlock; ++j) {
      const V* const above = row(first + j);
      V pivot = above[first + j];
      for (int k = first; k < first + j; ++k) pivot -= above[k] * above[k];
      inverse_pivots_[first + j] = inverse_root(pivot);
      for (int i = j + 1; i < kBlock; ++i) finish_entry(row(first + i), above, first + j, j);
    }
  }

  JAXSAT_INLINE void finish_entry(V* own, const V* above, int column, int earlier_in_block) {
    V entry = own[column];
    for (int k = earlier_in_block; k > 0; --k) entry -= own[column - k] * above[column - k];
    own[column] = entry * inverse_pivots_[column];
  }

  int size_ = 0;
  Buffer<size_t> starts_;
  Buffer<V> entries_, inverse_pivots_;
};

}  // namespace jaxsat
