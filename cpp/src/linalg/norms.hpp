// Norms that neither overflow nor underflow, and the check for NaN and infinity.
#pragma once

#include <bit>
#include <cmath>
#include <cstdint>
#include <limits>
#include <stdexcept>
#include <string>

#include "base/scalar.hpp"

namespace lrgreedy {

/// A column of M that cannot be computed with.
struct BadColumn : std::invalid_argument {
  using std::invalid_argument::invalid_argument;
};

template <class Scalar>
bool is_finite(Scalar value) {
  return std::isfinite(std::real(value)) && std::isfinite(std::imag(value));
}

/// Whether a plain sum of squares has all its digits.
template <class Real>
bool is_safe_square(Real square) {
  return square > std::numeric_limits<Real>::min() / (kEpsilon<Real> * kEpsilon<Real>) &&
         square < std::numeric_limits<Real>::max();
}

/// The largest real or imaginary part, or infinity if an entry is not finite.
template <class Scalar>
RealOf<Scalar> largest_part(const Scalar* data, Index size, Index step) {
  RealOf<Scalar> largest = 0;
  for (Index i = 0; i < size; ++i) {
    const Scalar value = data[i * step];
    if (!is_finite(value)) return std::numeric_limits<RealOf<Scalar>>::infinity();
    largest = std::max({largest, std::abs(std::real(value)), std::abs(std::imag(value))});
  }
  return largest;
}

/// A power of two near `size`, by which to scale without rounding. It and its inverse are normal.
template <class Real>
Real power_of_two_near(Real size) {
  using Bits = std::conditional_t<sizeof(Real) == 4, std::uint32_t, std::uint64_t>;
  constexpr Real kLeast = std::numeric_limits<Real>::min();
  constexpr auto kExponent = std::bit_cast<Bits>(std::numeric_limits<Real>::infinity());
  if (!(size > 0)) return 1;
  return std::bit_cast<Real>(std::bit_cast<Bits>(std::clamp(size, kLeast, 1 / kLeast)) & kExponent);
}

/// The norm of column `index` of M. One too small to be a normal number counts as 0.
template <class Scalar>
RealOf<Scalar> column_norm(const Scalar* data, Index size, Index step, Index index) {
  using Real = RealOf<Scalar>;
  const Real largest = largest_part(data, size, step);
  if (!std::isfinite(largest)) {
    throw BadColumn("M contains NaN or infinity, in column " + std::to_string(index));
  }
  if (largest < std::numeric_limits<Real>::min()) return 0;
  double sum = 0;
  for (Index i = 0; i < size; ++i) sum += abs2(data[i * step] / largest);
  const auto root = static_cast<Real>(std::sqrt(sum));
  if (largest > std::numeric_limits<Real>::max() * kEpsilon<Real> / root) {
    throw BadColumn("column " + std::to_string(index) +
                    " of M is too close to overflow for its dtype; scale it down");
  }
  return largest * root;
}

}  // namespace lrgreedy
