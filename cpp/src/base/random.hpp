#pragma once

#include <cmath>
#include <cstdint>
#include <numbers>
#include <random>

#include "base/scalar.hpp"

namespace lrgreedy {

/// The standard's own distributions differ from one library to the next.
class Random {
 public:
  Random(std::uint64_t seed, std::uint64_t stream)
      : generator_(seed ^ (0x9E3779B97F4A7C15 * (stream + 1))) {}

  /// Above 0 and below 1.
  double uniform() { return (static_cast<double>(generator_() >> 12) + 0.5) * 0x1p-52; }

  /// With a mean square of 1.
  template <class Wide>
  Wide normal() {
    const double radius = std::sqrt(-std::log(uniform()));
    const std::complex<double> value = std::polar(radius, 2 * std::numbers::pi * uniform());
    if constexpr (kIsComplex<Wide>) {
      return value;
    } else {
      return std::numbers::sqrt2 * value.real();
    }
  }

 private:
  std::mt19937_64 generator_;
};

}  // namespace lrgreedy
