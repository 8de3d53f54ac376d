// A real matrix copied into panels of a few columns, each stored row after row, which the product
// kernel reads at full speed whatever the order and the strides of the original.
#pragma once

#include "linalg/layout.hpp"

namespace lrgreedy {

template <class Real>
class Panels {
 public:
  /// The columns that one task should take: whole panels and cache lines, in any instruction set.
  static constexpr Index kStrip = 192 / sizeof(Real);

  /// `width` columns are multiplied; those that are never set stay 0.
  Panels(Index most_rows, Index width)
      : most_rows_(most_rows), width_(width), data_(most_rows * round_up(width, kStrip)) {}

  /// Sets the columns from `first` on to entry(value, row, column) of those of `matrix`.
  template <class From, class Entry>
  void set(Index first, MatrixView<From> matrix, const Entry& entry) {
    const Index tile = matrix.col_step == 1 ? 4 : kDepth;
    const Index step = panel_;
    const Index skipped = first % step;
    for (Index top = 0; top < matrix.rows; top += tile) {
      const Index bottom = std::min(matrix.rows, top + tile);
      for (Index left = -skipped; left < matrix.cols; left += step) {
        const Index j = std::max(left, Index{0});
        const Index run = std::min(matrix.cols, left + step) - j;
        Real* corner = panel(first + left) + (j - left);
        if (matrix.col_step == 1) {
          for (Index i = top; i < bottom; ++i) {
            Real* __restrict to = corner + (i * step);
            const From* from = &matrix(i, j);
            for (Index c = 0; c < run; ++c) to[c] = entry(from[c], i, j + c);
          }
          continue;
        }
        for (Index c = 0; c < run; ++c) {
          Real* __restrict to = corner + c;
          const From* from = &matrix(0, j + c);
          for (Index i = top; i < bottom; ++i)
            to[i * step] = entry(from[i * matrix.row_step], i, j + c);
        }
      }
    }
  }

  /// out = A* thin
  void multiply(MatrixView<Real> thin, Real* out, Index stride) const {
    product(thin, out, stride, 0, width_, true);
  }

  /// For an A of `rows` x `cols`, adds the columns of A* A in the strip that starts at `first`,
  /// from the diagonal down, and a little more.
  void add_gram(Index first, Index rows, Index cols, Real* gram, Index stride) const {
    const Index end = std::min(width_, round_up(cols, 32 / sizeof(Real)));
    for (Index left = first; left < std::min(cols, first + kStrip); left += panel_) {
      product({panel(left), rows, std::min(panel_, cols - left), panel_, 1}, gram + (left * stride),
              stride, left, end, false);
    }
  }

 private:
  static constexpr Index kDepth = 128;

  /// For the columns [first, end) of A.
  void product(MatrixView<Real> thin, Real* out, Index stride, Index first, Index end,
               bool overwrites) const {
    for (Index top = 0; top < thin.rows; top += kDepth) {
      for (Index left = first; left < end; left += panel_) {
        kernels_.product({panel(left) + (top * panel_), panel_, &thin(top, 0), thin.row_step,
                          thin.col_step, out + left, stride, std::min(kDepth, thin.rows - top),
                          std::min(panel_, end - left), thin.cols, 0, 0, overwrites && top == 0});
      }
    }
  }

  /// The one whose first column is `left`.
  Real* panel(Index left) const { return &data_[left * most_rows_]; }

  const kernels::Table<Real>& kernels_ = kernels_for<Real>();

  /// No wider than a tile needs, so that kDepth rows of two panels share the L1 cache with AVX2.
  Index panel_ = std::max(kernels_.tile_width, kStrip / 2);
  Index most_rows_;
  Index width_;
  Buffer<Real> data_;
};

}  // namespace lrgreedy
