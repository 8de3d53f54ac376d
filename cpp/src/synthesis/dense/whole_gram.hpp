// All of G for a dense M, and what else many solves can share.
#pragma once

#include <optional>

#include "linalg/tall_gram.hpp"

namespace lrgreedy {

template <class Scalar>
struct WholeGram {
  using Real = RealOf<Scalar>;

  explicit WholeGram(Index n)
      : stride((kParts<Scalar> * padded(n)) + (64 / Index{sizeof(Real)})), gram(n * stride) {}

  /// From M* M.
  void set_scaled(Team& team, const Matrix<Real>& unscaled, const Real* scales) const {
    const Index n = unscaled.cols();
    team.run(n, n * n, [&](Index j, Index) {
      as_vector(&gram[j * stride], n) =
          (unscaled.col(j) * scales[j]).cwiseProduct(as_vector(scales, n));
      clear_from(n, j);
    });
  }

  /// Half of G is computed from blocks of rows, and then mirrored. To `keep` the panels of A, all
  /// rows are one block.
  void set_by_strips(Team& team, MatrixView<Real> matrix, const Real* scales, bool keep) {
    constexpr Index kStrip = Panels<Real>::kStrip;
    const Index m = matrix.rows;
    const Index n = matrix.cols;
    const Index count = divide_up(n, kStrip);
    const Index height = keep ? m : std::min(m, Index{256});
    Panels<Real>& atoms = panels.emplace(height, padded(n));
    for (Index top = 0; top < m; top += height) {
      const MatrixView<Real> block = matrix.middle_rows(top, std::min(height, m - top));
      team.run(count, block.rows * n / 4, [&](Index task, Index) {
        const Index first = task * kStrip;
        atoms.set(first, block.middle_cols(first, std::min(kStrip, n - first)),
                  [own = scales + first](Real value, Index, Index j) { return value * own[j]; });
      });
      team.run(count, block.rows * n * n / 64, [&](Index task, Index) {
        const Index first = from_both_ends(task, count) * kStrip;
        const Index end = std::min(n, first + kStrip);
        for (Index j = first; j < end && top == 0; ++j) clear_from(first, j);
        atoms.add_gram(first, block.rows, n, gram.data(), stride);
        if (top + height >= m) mirror(gram.data(), n, stride, first, end);
      });
    }
    if (!keep) panels.reset();
  }

  void clear_from(Index row, Index column) const {
    std::fill_n(&gram[(column * stride) + row], stride - row, Real{0});
  }

  Index stride;  ///< an odd number of cache lines, so that the columns spread over the cache
  Scratch<Real> gram;
  std::optional<Panels<Real>> panels;             ///< A
  std::optional<FortranCopy<Scalar>> transposed;  ///< M
};

}  // namespace lrgreedy
