// M* diag(s)^2 M for a real M with few columns, from the rows whose scale s is not 0.
#pragma once

#include <span>

#include "lrgreedy/kernels/tall_gram.hpp"

namespace lrgreedy {

template <class Real>
Matrix<Real> weighted_gram(Team& team, MatrixView<Real> matrix, const Real* scales,
                           std::span<const Index> kept) {
  const Index n = matrix.cols;
  const bool c_order = matrix.row_step != 1;
  const Index rows = NarrowGram<Real>::block_rows(c_order, n);
  return gram_by_slabs<Real>(team, std::ssize(kept), n, rows, [&](Matrix<Real>& sums) {
    return [&, gram = NarrowGram<Real>(sums), block = RowBlock<Real>(rows, n, c_order)](
               Index first, Index count) mutable {
      block.set_rows(matrix, kept.subspan(first, count), scales);
      gram.add(block.view().middle_rows(0, count));
    };
  });
}

}  // namespace lrgreedy
