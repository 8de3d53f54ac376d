// A real matrix copied into panels of a few columns, each stored row after row, which the product
// kernel reads at full speed whatever the order and the strides of the original.
#pragma once

#include "lrgreedy/kernels/linear.hpp"

namespace lrgreedy {

template <class Real>
class Panels {
 public:
  static constexpr Index kWidth = 192 / sizeof(Real);  // whole tiles, in any instruction set

  /// `width` columns are multiplied; those that are never set stay 0.
  Panels(Index most_rows, Index width)
      : most_rows_(most_rows), width_(width), data_(most_rows * round_up(width, kWidth)) {}

  Index count() const { return divide_up(width_, kWidth); }

  /// Sets the columns from `first` on to entry(value, row, column) of those of `matrix`.
  template <class From, class Entry>
  void set(Index first, MatrixView<From> matrix, const Entry& entry) {
    const Index tile = matrix.col_step == 1 ? 4 : kDepth;
    for (Index top = 0; top < matrix.rows; top += tile) {
      const Index bottom = std::min(matrix.rows, top + tile);
      for (Index j = 0, run = 0; j < matrix.cols; j += run) {
        run = std::min(matrix.cols - j, kWidth - ((first + j) % kWidth));
        if (matrix.col_step == 1) {
          for (Index i = top; i < bottom; ++i) {
            Real* __restrict to = at(i, first + j);
            const From* from = &matrix(i, j);
            for (Index c = 0; c < run; ++c) to[c] = entry(from[c], i, j + c);
          }
          continue;
        }
        for (Index c = j; c < j + run; ++c) {
          Real* __restrict to = at(0, first + c);
          const From* from = &matrix(0, c);
          for (Index i = top; i < bottom; ++i)
            to[i * kWidth] = entry(from[i * matrix.row_step], i, c);
        }
      }
    }
  }

  /// out = A* thin
  void multiply(MatrixView<Real> thin, Real* out, Index stride) const {
    product(thin, out, stride, 0, true);
  }

  /// Adds the columns of A* A that belong to one panel, from the diagonal down, and a little more.
  void add_gram(Index panel, Index rows, Index cols, Real* gram, Index stride) const {
    const Index first = panel * kWidth;
    if (first >= cols) return;
    const MatrixView<Real> thin{at(0, first), rows, std::min(kWidth, cols - first), kWidth, 1};
    product(thin, gram + (first * stride), stride, panel + 1, false);
    constexpr Index kHalf = kWidth / 2;
    const Index end = std::min(width_, first + kWidth);
    for (Index top = 0; top < rows; top += kDepth) {
      for (Index left = first; left < first + thin.cols; left += kHalf) {
        kernels_.product({at(top, left), kWidth, at(top, left), kWidth, 1,
                          gram + (left * stride) + left, stride, std::min(kDepth, rows - top),
                          end - left, std::min(kHalf, cols - left)});
      }
    }
  }

 private:
  static constexpr Index kDepth = 128;  // keeps a block of a panel in the L1 cache

  /// For the columns of A in panels from `first_panel` on.
  void product(MatrixView<Real> thin, Real* out, Index stride, Index first_panel,
               bool overwrites) const {
    for (Index top = 0; top < thin.rows; top += kDepth) {
      for (Index first = first_panel * kWidth; first < width_; first += kWidth) {
        kernels_.product({at(top, first), kWidth, &thin(top, 0), thin.row_step, thin.col_step,
                          out + first, stride, std::min(kDepth, thin.rows - top),
                          std::min(kWidth, width_ - first), thin.cols, 0, 0,
                          overwrites && top == 0});
      }
    }
  }

  Real* at(Index row, Index col) const {
    return &data_[((((col / kWidth) * most_rows_) + row) * kWidth) + (col % kWidth)];
  }

  const kernels::Table<Real>& kernels_ = kernels_for<Real>();
  Index most_rows_;
  Index width_;
  Buffer<Real> data_;
};

}  // namespace lrgreedy
