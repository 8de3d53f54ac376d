#include "synthesis/offsets.hpp"

#include <stdexcept>

namespace lrgreedy {
namespace {

/// out = line - sum over t of factor(t) along(t), for one contiguous row or column.
template <class Scalar, class Factor, class Along>
void subtract_line(const Scalar* line, Index size, Index terms, const Factor& factor,
                   const Along& along, Scalar* out) {
  for (Index t = 0; t < terms; ++t, line = out) {
    as_vector(out, size) = as_vector(line, size) - (factor(t) * as_vector(along(t), size));
  }
}

}  // namespace

template <class Scalar>
Remainder<Scalar> subtract(Team& team, MatrixView<Scalar> matrix, MatrixView<Scalar> basis,
                           MatrixView<Scalar> weights) {
  using Real = RealOf<Scalar>;
  const Index m = matrix.rows;
  const Index n = matrix.cols;
  const Index terms = basis.cols;
  const bool by_columns = matrix.row_step == 1;
  if (basis.rows != m || terms < 1 || weights.rows != terms || weights.cols != n ||
      basis.row_step != 1 || weights.col_step != 1 || (!by_columns && matrix.col_step != 1)) {
    throw std::invalid_argument("the basis and the weights do not match the matrix");
  }
  Remainder<Scalar> rest{Scratch<Scalar>(m * n), {}, std::vector<double>(n)};
  rest.view = {rest.data.data(), m, n, by_columns ? 1 : n, by_columns ? m : 1};
  const auto& kernels = kernels_for<Scalar>();
  const Index lines = by_columns ? n : m;
  const Index tasks = std::min(lines, Index{16});
  const Index width = kParts<Scalar> * n;
  const Buffer<Real> sums(by_columns ? width : tasks * width);
  team.run(tasks, m * n * terms, [&](Index task, Index) {
    for (Index at = lines * task / tasks; at < lines * (task + 1) / tasks; ++at) {
      if (by_columns) {
        Scalar* out = &rest.data[at * m];
        subtract_line(
            &matrix(0, at), m, terms, [&](Index t) { return weights(t, at); },
            [&](Index t) { return &basis(0, t); }, out);
        kernels.squares(as_reals(out), 1, 0, kParts<Scalar> * m, 1, &sums[kParts<Scalar> * at]);
      } else {
        Scalar* out = &rest.data[at * n];
        subtract_line(
            &matrix(at, 0), n, terms, [&](Index t) { return basis(at, t); },
            [&](Index t) { return &weights(t, 0); }, out);
        kernels.squares(as_reals(out), width, 1, 1, width, &sums[task * width]);
      }
    }
  });
  for (Index at = 0; at < sums.size(); ++at) rest.squares[at % width / kParts<Scalar>] += sums[at];
  return rest;
}

#define LRGREEDY_INSTANTIATE(Scalar)                                                 \
  template Remainder<Scalar> subtract(Team&, MatrixView<Scalar>, MatrixView<Scalar>, \
                                      MatrixView<Scalar>);
LRGREEDY_FOR_EACH_SCALAR(LRGREEDY_INSTANTIATE)

}  // namespace lrgreedy
