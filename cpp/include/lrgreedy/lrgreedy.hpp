// The interface for C++ programs. This header and those it includes are the supported ones.
#pragma once

#include <complex>

#include "lrgreedy/matrix_view.hpp"
#include "lrgreedy/solution.hpp"

namespace lrgreedy {

/// Finds a sparse x with `signals` close to `matrix` x, by the rule and the targets of `options`.
/// Several signals share one support.
///
/// Scalar is float, double or a std::complex of either. The matrix is read in place, and must have
/// contiguous rows or contiguous columns. Bad input throws std::invalid_argument.
template <class Scalar>
Solution<Scalar> solve(MatrixView<Scalar> matrix, MatrixView<Scalar> signals,
                       const Options& options, Index threads = 1,
                       const Callback& callback = nullptr);

}  // namespace lrgreedy
