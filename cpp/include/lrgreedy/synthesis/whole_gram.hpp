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
  void set_scaled(const Matrix<Real>& unscaled, const Real* scales) const {
    const Index n = unscaled.cols();
    for (Index j = 0; j < n; ++j) {
      as_vector(&gram[j * stride], n) =
          (unscaled.col(j) * scales[j]).cwiseProduct(as_vector(scales, n));
    }
  }

  void set_by_slabs(Team& team, MatrixView<Real> matrix, const Real* scales) const {
    const auto fill = [&](auto& rows, Index first, Index count) {
      rows.set(0, matrix.middle_rows(first, count),
               [scales](Real value, Index, Index j) { return value * scales[j]; });
    };
    const Matrix<Real> sums =
        tall_gram<Real>(team, matrix.rows, matrix.cols, matrix.row_step != 1, fill);
    copy_columns(view_of(sums), gram.data(), stride);
  }

  /// Half of G is computed, and then mirrored.
  void set_by_panels(Team& team, MatrixView<Real> matrix, const Real* scales) {
    constexpr Index kWidth = Panels<Real>::kWidth;
    const Index m = matrix.rows;
    const Index n = matrix.cols;
    const Index count = divide_up(n, kWidth);
    Panels<Real>& atoms = panels.emplace(m, padded(n));
    team.run(count, m * n / 4, [&](Index panel, Index) {
      const Index first = panel * kWidth;
      atoms.set(first, matrix.middle_cols(first, std::min(kWidth, n - first)),
                [own = scales + first](Real value, Index, Index j) { return value * own[j]; });
    });
    const auto paired = [count](Index task) {
      return task % 2 == 0 ? task / 2 : count - 1 - (task / 2);
    };
    team.run(count, m * n * n / 64,
             [&](Index task, Index) { atoms.add_gram(paired(task), m, n, gram.data(), stride); });
    team.run(count, n * n / 4, [&](Index task, Index) {
      const Index first = paired(task) * kWidth;
      for (Index left = 0; left < first; left += 8) {
        for (Index j = first; j < std::min(n, first + kWidth); ++j) {
          for (Index i = left; i < left + 8; ++i) gram[(j * stride) + i] = gram[(i * stride) + j];
        }
      }
    });
  }

  Index stride;
  Buffer<Real> gram;
  std::optional<Panels<Real>> panels;          ///< A, if it is small beside G
  std::optional<TurnedMatrix<Scalar>> turned;  ///< M, if it is in C order and many signals read it
};

}  // namespace lrgreedy
