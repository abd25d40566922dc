// Dense linear algebra for one KB. A lane is a row.
//
// A matrix is held in bands of as many rows as a vector has lanes. Within a band, column follows
// column, so every product streams through memory. A square of as many columns fits in registers.
#pragma once

#include <algorithm>

#include "runtime/threads.h"
#include "shuffles.h"

namespace jaxsat {

template <class Real>
class Matrix {
 public:
  using V = Lanes<Real>;
  static constexpr int kBand = kLanes<Real>, kPanel = std::min(4, kBand);

  // Columns go a panel at a time, so they are padded to whole ones.
  static constexpr int padded(int size) { return round_up(size, kPanel); }

  void zero(int rows, int columns) {
    resize(rows, columns);
    for (V& vector : vectors_) vector = V{};
  }

  int n_bands() const { return n_bands_; }
  int n_columns() const { return n_columns_; }
  V* band(int place) { return vectors_.data() + static_cast<size_t>(place) * n_columns_; }
  Lane<Real> row(unsigned i) { return {band(i / kBand), static_cast<int>(i % kBand)}; }

  // by_row = this · by_column.
  void times(const Values<Real>& by_column, Values<Real>& by_row) {
    by_row.assign(n_bands_ * kBand);
    for (int place = 0; place < n_bands_; ++place) {
      by_row.vector(place) = combination(band(place), by_column.data(), n_columns_);
    }
  }

  // by_column += factor · thisᵀ · by_row.
  void add_transposed_times(Real factor, const Values<Real>& by_row, Values<Real>& by_column) {
    for (int place = 0; place * kBand < n_columns_; ++place) {
      by_column.vector(place) += factor * columns_times(place, by_row, 0);
    }
  }

  // The transpose of the source's rows from the band `top` down, each times its scale.
  void set_scaled_transpose(Matrix& source, const Values<Real>& scales, int top, int n_rows) {
    resize(source.n_columns_, n_rows - top * kBand);
    for (int place = 0; place < n_bands_; ++place) {
      const int height = source.width_of(place);
      for (int own = 0; own * kBand < n_columns_; ++own) {
        const V* const columns = source.band(top + own) + place * kBand;
        V square[kBand];
        for (int k = 0; k < kBand; ++k) {
          square[k] = k < height ? scales.vector(top + own) * columns[k] : V{};
        }
        transpose(square);
        std::copy_n(square, width_of(own), band(place) + own * kBand);
      }
    }
  }

  // These three keep to the bands on and below the diagonal. The first two give rows · rowsᵀ.
  void set_gram(Matrix& rows, int size) {
    resize(size, size);
    for (int place = 0; place < n_bands_; ++place) {
      add_products<kSet>(rows, rows, place, place, rows.n_columns_);
    }
  }

  void add_gram(Matrix& rows) {
    for (int place = 0; place < n_bands_; ++place) {
      add_products<kAdd>(rows, rows, place, place, rows.n_columns_);
    }
  }

  void square_entries() {
    for (int place = 0; place < n_bands_; ++place) {
      V* const columns = band(place);
      for (int k = 0, end = place * kBand + width_of(place); k < end; ++k) columns[k] *= columns[k];
    }
  }

  // Replaces a symmetric matrix, given on and below its diagonal, by its Cholesky factor L. One
  // that is not positive definite gets NaNs.
  void factor() {
    for (int i = n_rows_; i < n_columns_; ++i) row(i)[i] = 1;
    corners_.resize(n_bands_);
    for (int place = 0; place < n_bands_; ++place) {
      add_products<kSubtract>(*this, *this, place, place, place * kBand);
      factor_corner(place);
      for (int below = place + 1; below < n_bands_; ++below) {
        divide(band(below) + place * kBand, place);
      }
    }
    has_inverse_corners_ = false;
  }

  // Each row becomes L⁻¹ · row.
  void forward_rows(Matrix& rows) {
    for (int place = 0; place < n_bands_; ++place) {
      rows.template add_products<kSubtract>(rows, *this, 0, place, place * kBand);
      for (int own = 0; own < rows.n_bands_; ++own) divide(rows.band(own) + place * kBand, place);
    }
  }

  // values = L⁻¹ · values.
  void forward(Values<Real>& values) {
    invert_corners();
    for (int place = 0; place < n_bands_; ++place) {
      values.vector(place) -= combination(band(place), values.data(), place * kBand);
      values.vector(place) =
          combination(corners_[place].inverse, &values[place * kBand], width_of(place));
    }
  }

  // values = L⁻ᵀ · values.
  void backward(Values<Real>& values) {
    invert_corners();
    for (int place = n_bands_ - 1; place >= 0; --place) {
      if (place + 1 < n_bands_) values.vector(place) -= columns_times(place, values, place + 1);
      values.vector(place) =
          combination(corners_[place].inverse_transpose, &values[place * kBand], width_of(place));
    }
  }

  void solve(Values<Real>& values) {
    forward(values);
    backward(values);
  }

 private:
  static constexpr int kBandsAtOnce = 3, kLargeSize = 256;
  enum Mode { kSet, kAdd, kSubtract };

  // A square on the factor's diagonal. With its inverse, a solve has no chain of single steps.
  struct Corner {
    V inverse[kBand], inverse_transpose[kBand];
    Real inverse_pivots[kBand];
  };

  void resize(int rows, int columns) {
    n_rows_ = rows, n_bands_ = round_up(rows, kBand) / kBand, n_columns_ = padded(columns);
    vectors_.resize(static_cast<size_t>(n_bands_) * n_columns_);
  }

  // Of the columns' square of that number.
  int width_of(int place) const { return std::min(kBand, n_columns_ - place * kBand); }

  static V combination(const V* columns, const Real* weights, int count) {
    V sums[kPanel] = {};
    for (int first = 0; first < count; first += kPanel) {
      for (int k = 0; k < kPanel; ++k) sums[k] += columns[first + k] * weights[first + k];
    }
    for (int k = 1; k < kPanel; ++k) sums[0] += sums[k];
    return sums[0];
  }

  // In each lane, a column of that square times the values, from the band `top` down.
  V columns_times(int place, const Values<Real>& by_row, int top) {
    V sums[kBand] = {};
    const int width = width_of(place);
    for (int own = top; own < n_bands_; ++own) {
      const V* const columns = band(own) + place * kBand;
      for (int k = 0; k < kBand; ++k) {
        if (k % kPanel == 0 && k == width) break;
        sums[k] += columns[k] * by_row.vector(own);
      }
    }
    return sums_of(sums);
  }

  void factor_corner(int place) {
    V *const columns = band(place) + place * kBand, square[kBand];
    const int width = width_of(place);
    for (int k = 0; k < kBand; ++k) square[k] = k < width ? columns[k] : V{};
#pragma GCC unroll 16
    for (int k = 0; k < kBand; ++k) {
      if (k % kPanel == 0 && k == width) break;
      const V inverse = inverse_root(all(square[k][k])), column = columns[k] = square[k] * inverse;
      corners_[place].inverse_pivots[k] = inverse[0];
#pragma GCC unroll 16
      for (int j = k + 1; j < kBand; ++j) square[j] -= column * column[j];
    }
  }

  // Each row of a square becomes the corner's inverse times it.
  void divide(V* columns, int place) {
    const Real* const corner = &row(place * kBand)[place * kBand];  // [column, row]
    const Real* const inverses = corners_[place].inverse_pivots;
    const int width = width_of(place);
    V square[kBand];
#pragma GCC unroll 16
    for (int j = 0; j < kBand; ++j) {
      if (j % kPanel == 0 && j == width) break;
      V column = columns[j];
#pragma GCC unroll 16
      for (int k = 0; k < j; ++k) column -= square[k] * corner[k * kBand + j];
      columns[j] = square[j] = column * inverses[j];
    }
  }

  void invert_corners() {
    if (std::exchange(has_inverse_corners_, true)) return;
    for (int place = 0; place < n_bands_; ++place) {
      Corner& corner = corners_[place];
      for (V& column : corner.inverse_transpose) column = V{};
      for (int k = 0; k < width_of(place); ++k) corner.inverse_transpose[k][k] = 1;
      divide(corner.inverse_transpose, place);
      std::copy_n(corner.inverse_transpose, kBand, corner.inverse);
      transpose(corner.inverse);
    }
  }

  // In the columns' square of that number, from the band `top` down, entry (i, j) meets the sum of
  // left(i, k) · right(j, k) over the first `depth` columns k.
  template <Mode kMode>
  void add_products(Matrix& left, Matrix& right, int top, int square, int depth) {
    if (!depth && kMode != kSet) return;
    if (n_rows_ > kLargeSize || depth > kLargeSize) stop_if_asked();
    for (int place = top; place < n_bands_;) {
      const int left_over = n_bands_ - place,
                count = left_over == 4 ? 2 : std::min(left_over, kBandsAtOnce);
      const auto add = count == 1   ? &Matrix::add_to_block<kMode, 1>
                       : count == 2 ? &Matrix::add_to_block<kMode, 2>
                                    : &Matrix::add_to_block<kMode, kBandsAtOnce>;
      for (int lane = 0; lane < width_of(square); lane += kPanel) {
        const Real* const factors = reinterpret_cast<Real*>(right.band(square)) + lane;
        (this->*add)(left, factors, place, square * kBand + lane, depth);
      }
      place += count;
    }
  }

  template <Mode kMode, int kBands>
  void add_to_block(Matrix& left, const Real* factors, int place, int column, int depth) {
    const V* bands[kBands];
    V *targets[kBands], sums[kBands][kPanel];
    for (int i = 0; i < kBands; ++i) {
      bands[i] = left.band(place + i), targets[i] = band(place + i) + column;
      for (int j = 0; j < kPanel; ++j) sums[i][j] = kMode == kSet ? V{} : targets[i][j];
    }
    for (int64_t k = 0; k < depth; ++k) {
      for (int j = 0; j < kPanel; ++j) {
        const V factor = all(factors[k * kBand + j]);
        for (int i = 0; i < kBands; ++i) {
          const V term = factor * bands[i][k];
          sums[i][j] = kMode == kSubtract ? sums[i][j] - term : sums[i][j] + term;
        }
      }
    }
    for (int i = 0; i < kBands; ++i) {
      for (int j = 0; j < kPanel; ++j) targets[i][j] = sums[i][j];
    }
  }

  int n_rows_ = 0, n_bands_ = 0, n_columns_ = 0;
  bool has_inverse_corners_ = false;
  Buffer<V> vectors_;
  Buffer<Corner> corners_;
};

}  // namespace jaxsat
