// Columns without their large parts along a few others.
#pragma once

#include "linalg/layout.hpp"

namespace lrgreedy {

/// matrix - basis weights, in the order of the matrix.
template <class Scalar>
struct Remainder {
  Scratch<Scalar> data;
  MatrixView<Scalar> view;
  std::vector<double> squares;  ///< of the norms of its columns
};

/// The matrix has contiguous rows or columns, the basis contiguous columns, and the weights
/// contiguous rows.
template <class Scalar>
Remainder<Scalar> subtract(Team& team, MatrixView<Scalar> matrix, MatrixView<Scalar> basis,
                           MatrixView<Scalar> weights);

}  // namespace lrgreedy
