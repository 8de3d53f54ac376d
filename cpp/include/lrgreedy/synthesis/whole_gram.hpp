// All of G for a dense M, and what else many solves can share.
#pragma once

#include <optional>

#include "lrgreedy/kernels/tall_gram.hpp"

namespace lrgreedy {

/// A copy of a matrix in Fortran order.
template <class Scalar>
class TurnedMatrix {
 public:
  TurnedMatrix(Team& team, MatrixView<Scalar> matrix)
      : data_(spread_length<Scalar>(matrix.rows) * matrix.cols),
        view_{data_.data(), matrix.rows, matrix.cols, 1, spread_length<Scalar>(matrix.rows)} {
    constexpr Index kRows = 512;
    team.run(divide_up(matrix.rows, kRows), data_.size(), [&](Index task, Index) {
      const Index top = task * kRows;
      turn(matrix.middle_rows(top, std::min(kRows, matrix.rows - top)), &data_[top],
           view_.col_step);
    });
  }

  MatrixView<Scalar> view() const { return view_; }

 private:
  Scratch<Scalar> data_;
  MatrixView<Scalar> view_;
};

/// The methods that set G are for a real M.
template <class Scalar>
struct WholeGram {
  using Real = RealOf<Scalar>;

  /// From one column of G to the next: an odd number of cache lines, to spread over the cache.
  static Index stride_for(Index n) {
    return (kParts<Scalar> * padded(n)) + (64 / Index{sizeof(Real)});
  }

  explicit WholeGram(Index n) : stride(stride_for(n)), gram(n * stride) {}

  /// From M* M.
  void set_scaled(Team& team, const Matrix<Real>& unscaled, const Real* scales) const {
    const Index n = unscaled.cols();
    team.run(n, n * n, [&](Index j, Index) {
      as_vector(&gram[j * stride], n) =
          (unscaled.col(j) * scales[j]).cwiseProduct(as_vector(scales, n));
      clear_from(n, j);
    });
  }

  void set_by_slabs(Team& team, MatrixView<Real> matrix, const Real* scales) const {
    const auto fill = [&](auto& rows, Index first, Index count) {
      rows.set(0, matrix.middle_rows(first, count),
               [scales](Real value, Index, Index j) { return value * scales[j]; });
    };
    const Matrix<Real> sums =
        tall_gram<Real>(team, matrix.rows, matrix.cols, matrix.row_step != 1, fill);
    team.run(matrix.cols, matrix.cols * matrix.cols, [&](Index j, Index) {
      as_vector(&gram[j * stride], matrix.cols) = sums.col(j);
      clear_from(matrix.cols, j);
    });
  }

  /// Half of G is computed, and then mirrored.
  void set_by_panels(Team& team, MatrixView<Real> matrix, const Real* scales) {
    constexpr Index kStrip = Panels<Real>::kStrip;
    const Index m = matrix.rows;
    const Index n = matrix.cols;
    const Index count = divide_up(n, kStrip);
    Panels<Real>& atoms = panels.emplace(m, padded(n));
    team.run(count, m * n / 4, [&](Index task, Index) {
      const Index first = task * kStrip;
      atoms.set(first, matrix.middle_cols(first, std::min(kStrip, n - first)),
                [own = scales + first](Real value, Index, Index j) { return value * own[j]; });
    });
    team.run(count, m * n * n / 64, [&](Index task, Index) {
      const Index first = from_both_ends(task, count) * kStrip;
      const Index end = std::min(n, first + kStrip);
      for (Index j = first; j < end; ++j) clear_from(first, j);
      atoms.add_gram(first, m, n, gram.data(), stride);
      mirror(gram.data(), n, stride, first, end);
    });
  }

  void clear_from(Index row, Index column) const {
    std::fill_n(&gram[(column * stride) + row], stride - row, Real{0});
  }

  Index stride;
  Scratch<Real> gram;
  std::optional<Panels<Real>> panels;          ///< A, if it is small beside G
  std::optional<TurnedMatrix<Scalar>> turned;  ///< M, if it is in C order and many signals read it
};

}  // namespace lrgreedy
