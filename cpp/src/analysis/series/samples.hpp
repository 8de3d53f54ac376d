// A view of a series.
#pragma once

#include <algorithm>
#include <span>
#include <stdexcept>

#include "base/scalar.hpp"

namespace lrgreedy {

/// A relative change of an rss that the rounding of its running sums does not explain.
inline constexpr double kSignificantShare = 1e-12;

struct Samples {
  std::span<const double> y;  ///< the channels of one sample, then those of the next. NaN is a gap
  Index channels = 1;
  std::span<const double> times{};    ///< ascending. If empty, 0, 1, 2, ...
  std::span<const double> weights{};  ///< positive. If empty, all 1

  Index size() const { return std::ssize(y) / channels; }
  double value(Index i, Index channel) const { return y[(i * channels) + channel]; }
  double time(Index i) const { return times.empty() ? static_cast<double>(i) : times[i]; }
  double weight(Index i) const { return weights.empty() ? 1 : weights[i]; }

  /// From sample i - 1 to i, and 1 beyond either end.
  double step(Index i) const {
    return times.empty() || i <= 0 || i >= std::ssize(times) ? 1 : times[i] - times[i - 1];
  }

  void require_consistent() const {
    const auto fits = [&](std::span<const double> each) {
      return each.empty() || std::ssize(each) == size();
    };
    if (channels < 1 || y.empty() || std::ssize(y) % channels != 0 || !fits(times) ||
        !fits(weights) || size() >= std::numeric_limits<int>::max()) {
      throw std::invalid_argument("the sizes of the series do not match");
    }
  }
};

}  // namespace lrgreedy
