// Dense linear algebra for one KB. A lane is a row.
//
// A matrix is held in bands of as many rows as a vector has lanes. Within a band, column follows
// column, so every product streams through memory.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "lanes.h"
#include "runtime/threads.h"

namespace jaxsat {

template <class Real>
class Matrix {
 public:
  using V = Lanes<Real>;
  static constexpr int kBand = kLanes<Real>, kPanel = 4;  // rows, and columns, that go together

  // Rows and columns are padded to whole panels.
  static constexpr int padded(int size) { return round_up(size, kPanel); }

  void zero(int rows, int columns) {
    n_bands_ = round_up(padded(rows), kBand) / kBand, n_columns_ = padded(columns);
    vectors_.assign(static_cast<size_t>(n_bands_) * n_columns_, V{});
  }

  // Zeros, with the identity on the padding, so that it can be factored once it is filled.
  void zero_square(int size) {
    zero(size, size);
    for (int i = size; i < n_columns_; ++i) row(i)[i] = 1;
  }

  int n_bands() const { return n_bands_; }
  int n_columns() const { return n_columns_; }
  V* band(int place) { return vectors_.data() + static_cast<size_t>(place) * n_columns_; }
  Lane<Real> row(unsigned i) { return {band(i / kBand), static_cast<int>(i % kBand)}; }

  // by_row = this · by_column.
  void times(const Values<Real>& by_column, Values<Real>& by_row) {
    by_row.assign(n_bands_ * kBand);
    for (int place = 0; place < n_bands_; ++place) {
      by_row.vector(place) = band_times(place, by_column.data(), n_columns_);
    }
  }

  // by_column += factor · thisᵀ · by_row.
  void add_transposed_times(Real factor, const Values<Real>& by_row, Values<Real>& by_column) {
    for (int column = 0; column < n_columns_; ++column) {
      by_column[column] += factor * column_times(column, by_row, 0);
    }
  }

  // The transpose of `count` of the source's rows, from `first` on, each times its scale.
  void set_scaled_transpose(Matrix& source, const Values<Real>& scales, int first, int count,
                            int columns) {
    zero(columns, count);
    for (int i = 0; i < count; ++i) {
      const Lane<Real> from = source.row(first + i);
      for (int place = 0; place < n_bands_; ++place) {
        const int start = place * kBand, size = std::min(kBand, columns - start);
        const Real scale = scales[first + i];
        for (int lane = 0; lane < size; ++lane) band(place)[i][lane] = scale * from[start + lane];
      }
    }
  }

  // These three keep only to what is on and below the diagonal. The first two give rows · rowsᵀ.
  void set_gram(Matrix& rows, int size) {
    zero_square(size);
    add_gram(rows);
  }

  void add_gram(Matrix& rows) {
    for (int first = 0; first < n_columns_; first += kWidePanel) {
      add_products<true>(rows, rows, first / kBand, first, wide_panel_end(first), 0,
                         rows.n_columns_);
    }
  }

  void square_entries() {
    for (int place = 0; place < n_bands_; ++place) {
      V* const columns = band(place);
      const int end = std::min((place + 1) * kBand, n_columns_);
      for (int k = 0; k < end; ++k) columns[k] *= columns[k];
    }
  }

  // Replaces a symmetric matrix, given on and below its diagonal, by its Cholesky factor L. One
  // that is not positive definite gets NaNs.
  void factor() {
    inverse_pivots_.resize(n_columns_);
    eliminate(*this);
  }

  // Each row becomes L⁻¹ · row.
  void forward_rows(Matrix& rows) { eliminate(rows); }

  // values = L⁻¹ · values.
  void forward(Values<Real>& values) {
    for (int first = 0; first < n_columns_; first += kBand) {
      const int place = first / kBand, end = std::min(first + kBand, n_columns_);
      V rest = values.vector(place) - band_times(place, values.data(), first);
      for (int k = first; k < end; ++k) {
        const Real known = values[k] = rest[k - first] * inverse_pivots_[k];
        rest -= band(place)[k] * known;
      }
    }
  }

  // values = L⁻ᵀ · values.
  void backward(Values<Real>& values) {
    for (int place = n_bands_ - 1; place >= 0; --place) {
      const int first = place * kBand, end = std::min(first + kBand, n_columns_);
      if (place + 1 < n_bands_) {
        for (int k = first; k < end; ++k) values[k] -= column_times(k, values, place + 1);
      }
      for (int i = end - 1; i >= first; --i) {
        const Real known = values[i] *= inverse_pivots_[i];
        const Lane<Real> own = row(i);
        for (int k = i - 1; k >= first; --k) values[k] -= own[k] * known;
      }
    }
  }

  void solve(Values<Real>& values) {
    forward(values);
    backward(values);
  }

 private:
  // Columns that share one pass over all that lies left of them, which may not fit the cache.
  static constexpr int kWidePanel = 16, kBandsAtOnce = 3, kLargeSize = 256;

  int wide_panel_end(int first) const { return std::min(first + kWidePanel, n_columns_); }

  V band_times(int place, const Real* by_column, int end) {
    const V* const columns = band(place);
    V sums[2] = {};
    for (int k = 0; k < end; k += 2) {
      sums[0] += columns[k] * by_column[k];
      sums[1] += columns[k + 1] * by_column[k + 1];
    }
    return sums[0] + sums[1];
  }

  Real column_times(int column, const Values<Real>& by_row, int first_band) {
    V sum{};
    for (int place = first_band; place < n_bands_; ++place) {
      sum += band(place)[column] * by_row.vector(place);
    }
    return sum_of(sum);
  }

  // Left-looking elimination of the `target`'s columns by this factor, which the target may be.
  void eliminate(Matrix& target) {
    const bool is_own = &target == this;
    for (int wide = 0; wide < n_columns_; wide += kWidePanel) {
      const int end = wide_panel_end(wide);
      target.add_products<false>(target, *this, is_own ? wide / kBand : 0, wide, end, 0, wide);
      for (int first = wide; first < end; first += kPanel) {
        const int top = is_own ? first / kBand : 0;
        target.add_products<false>(target, *this, top, first, first + kPanel, wide, first);
        divide_panel(target, top, first);
      }
    }
  }

  void divide_panel(Matrix& target, int top, int first) {
    Real corner[kPanel][kPanel], inverses[kPanel];
    for (int i = 0; i < kPanel; ++i) {
      for (int j = 0; j <= i; ++j) corner[i][j] = row(first + i)[first + j];
    }
    if (&target == this) factor_corner(corner, inverse_pivots_.data() + first);
    std::copy_n(inverse_pivots_.data() + first, kPanel, inverses);
    for (int place = top; place < target.n_bands_; ++place) {
      V* const columns = target.band(place) + first;
      for (int j = 0; j < kPanel; ++j) {
        V column = columns[j];
        for (int k = 0; k < j; ++k) column -= columns[k] * corner[j][k];
        columns[j] = column * inverses[j];
      }
    }
  }

  static void factor_corner(Real (&corner)[kPanel][kPanel], Real* inverses) {
    for (int j = 0; j < kPanel; ++j) {
      const Real inverse = inverses[j] = 1 / std::sqrt(corner[j][j]);
      for (int i = j + 1; i < kPanel; ++i) {
        corner[i][j] *= inverse;
        for (int k = j + 1; k <= i; ++k) corner[i][k] -= corner[i][j] * corner[k][j];
      }
    }
  }

  // Entry (i, j) gains or loses Σ left(i, k) · right(j, k), from the band `top` down.
  template <bool kAdd>
  void add_products(Matrix& left, Matrix& right, int top, int first, int end, int from, int to) {
    if (from == to) return;
    if (to > kLargeSize || n_bands_ * kBand > kLargeSize) stop_if_asked();
    for (int place = top; place < n_bands_; place += kBandsAtOnce) {
      for (int column = first; column < end; column += kPanel) {
        switch (n_bands_ - place) {
          case 1:
            add_to_block<kAdd, 1>(left, right, place, column, from, to);
            break;
          case 2:
            add_to_block<kAdd, 2>(left, right, place, column, from, to);
            break;
          default:
            add_to_block<kAdd, kBandsAtOnce>(left, right, place, column, from, to);
        }
      }
    }
  }

  template <bool kAdd, int kBands>
  void add_to_block(Matrix& left, Matrix& right, int place, int column, int from, int to) {
    const Real* factors[kPanel];
    const V* bands[kBands];
    V sums[kBands][kPanel];
    for (int j = 0; j < kPanel; ++j) factors[j] = &right.row(column + j)[0];
    for (int i = 0; i < kBands; ++i) {
      bands[i] = left.band(place + i);
      for (int j = 0; j < kPanel; ++j) sums[i][j] = band(place + i)[column + j];
    }
    for (int64_t k = from; k < to; ++k) {
      for (int j = 0; j < kPanel; ++j) {
        const V factor = all(factors[j][k * kBand]);
        for (int i = 0; i < kBands; ++i) sums[i][j] += (kAdd ? factor : -factor) * bands[i][k];
      }
    }
    for (int i = 0; i < kBands; ++i) {
      for (int j = 0; j < kPanel; ++j) band(place + i)[column + j] = sums[i][j];
    }
  }

  int n_bands_ = 0, n_columns_ = 0;
  std::vector<V> vectors_;
  std::vector<Real> inverse_pivots_;
};

}  // namespace jaxsat
