#pragma once

#include "lrgreedy/index.hpp"

namespace lrgreedy {

/// A matrix in someone else's memory. Steps count scalars and may be negative.
template <class Scalar>
struct MatrixView {
  const Scalar* data = nullptr;
  Index rows = 0;
  Index cols = 0;
  Index row_step = 0;
  Index col_step = 0;

  const Scalar& operator()(Index row, Index col) const {
    return data[(row * row_step) + (col * col_step)];
  }
  MatrixView middle_rows(Index first, Index count) const {
    return {data + (first * row_step), count, cols, row_step, col_step};
  }
  MatrixView middle_cols(Index first, Index count) const {
    return {data + (first * col_step), rows, count, row_step, col_step};
  }
};

template <class Scalar>
Index bytes_of(MatrixView<Scalar> matrix) {
  return matrix.rows * matrix.cols * Index{sizeof(Scalar)};
}

}  // namespace lrgreedy
