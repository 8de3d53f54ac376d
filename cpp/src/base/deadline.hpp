#pragma once

#include <chrono>
#include <cmath>
#include <limits>

namespace lrgreedy {

/// A time limit that starts now. An infinite one never looks at the clock.
class Deadline {
 public:
  Deadline() = default;
  explicit Deadline(double seconds) : seconds_(seconds) {}

  bool passed() const {
    if (std::isinf(seconds_)) return false;
    return std::chrono::duration<double>(Clock::now() - start_).count() >= seconds_;
  }

 private:
  using Clock = std::chrono::steady_clock;

  Clock::time_point start_ = Clock::now();
  double seconds_ = std::numeric_limits<double>::infinity();
};

}  // namespace lrgreedy
