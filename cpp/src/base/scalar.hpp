// What lets one template serve real and complex numbers in either precision.
#pragma once

#include <Eigen/Core>
#include <complex>
#include <limits>
#include <span>

#include "lrgreedy/matrix_view.hpp"

#if defined(__FAST_MATH__) || defined(__ASSOCIATIVE_MATH__) || defined(_M_FP_FAST) || \
    (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__ > 0)
#error \
    "lrgreedy cannot be built with fast-math: its checks for NaN and its proofs need IEEE arithmetic"
#endif

namespace lrgreedy {

template <class Scalar>
using RealOf = typename Eigen::NumTraits<Scalar>::Real;

template <class Scalar>
inline constexpr bool kIsComplex = Eigen::NumTraits<Scalar>::IsComplex;

/// Real numbers in one scalar.
template <class Scalar>
inline constexpr Index kParts = kIsComplex<Scalar> ? 2 : 1;

template <class Scalar>
inline constexpr RealOf<Scalar> kEpsilon = std::numeric_limits<RealOf<Scalar>>::epsilon();

/// The scalar type in double precision.
template <class Scalar>
using WideOf = std::conditional_t<kIsComplex<Scalar>, std::complex<double>, double>;

template <class Scalar>
using Vector = Eigen::Matrix<Scalar, Eigen::Dynamic, 1>;

template <class Scalar>
using Matrix = Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic>;

/// A list of atoms: columns of M in synthesis, rows of Omega in analysis.
using Atoms = std::span<const Index>;

/// Holds a coefficient of any of the four scalar types.
using Coefficient = std::complex<double>;

using Eigen::numext::abs2;
using Eigen::numext::conj;

template <class Scalar>
Eigen::Map<Vector<Scalar>> as_vector(Scalar* data, Index size) {
  return {data, size};
}

template <class Scalar>
Eigen::Map<const Vector<Scalar>> as_vector(const Scalar* data, Index size) {
  return {data, size};
}

/// The scalars as real numbers: real and imaginary parts alternate if they are complex.
template <class Scalar>
RealOf<Scalar>* as_reals(Scalar* data) {
  return reinterpret_cast<RealOf<Scalar>*>(data);
}

template <class Scalar>
const RealOf<Scalar>* as_reals(const Scalar* data) {
  return reinterpret_cast<const RealOf<Scalar>*>(data);
}

constexpr Index divide_up(Index count, Index size) { return (count + size - 1) / size; }
constexpr Index round_up(Index count, Index size) { return divide_up(count, size) * size; }

/// Vectors stored as planes of real numbers, `stride` apart: one plane for a real vector, and the
/// real then the imaginary part for a complex one. The kernels then need no complex arithmetic.
template <class Scalar>
struct Planes {
  RealOf<Scalar>* data = nullptr;
  Index stride = 0;

  /// The planes from those of the given vector on.
  Planes from(Index vector) const { return {data + (vector * kParts<Scalar> * stride), stride}; }

  Scalar get(Index i) const {
    if constexpr (kIsComplex<Scalar>) {
      return {data[i], data[stride + i]};
    } else {
      return data[i];
    }
  }

  void set(Index i, Scalar value) const {
    data[i] = std::real(value);
    if constexpr (kIsComplex<Scalar>) data[stride + i] = value.imag();
  }
};

template <class Scalar>
MatrixView<Scalar> view_of(const Matrix<Scalar>& matrix) {
  return {matrix.data(), matrix.rows(), matrix.cols(), 1, matrix.rows()};
}

}  // namespace lrgreedy

/// Expands `ACTION(Scalar)` for each of the four scalar types.
#define LRGREEDY_FOR_EACH_SCALAR(ACTION) \
  ACTION(float) ACTION(double) ACTION(std::complex<float>) ACTION(std::complex<double>)
