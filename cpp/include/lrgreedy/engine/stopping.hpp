// When a run has reached its target. A target counts only once the data confirm it.
#pragma once

#include <algorithm>
#include <optional>

#include "lrgreedy/engine/fit.hpp"
#include "lrgreedy/options.hpp"

namespace lrgreedy {

class Targets {
 public:
  Targets() = default;

  /// `signal_energy` is e0.
  Targets(const Options& options, const Scales& scales, double signal_energy)
      : eps_(options.eps < 0 ? -1 : options.eps / scales.unit / scales.unit),
        rtol_(options.rtol < 0 ? -1 : options.rtol * options.rtol * signal_energy),
        signal_energy_(signal_energy),
        rounding_energy_(scales.rounding_energy) {}

  std::optional<StopReason> met(Fit& fit) const {
    const double exact = exact_level(fit);
    if (fit.least_energy() > std::max({eps_, rtol_, exact})) return std::nullopt;
    fit.measure();
    if (fit.energy() <= eps_) return StopReason::kEps;
    if (fit.energy() <= rtol_) return StopReason::kRtol;
    if (fit.energy() <= exact) return StopReason::kExact;
    return std::nullopt;
  }

  /// The energy that rounding alone leaves: each of k terms adds its own error, and coefficients
  /// that cancel make the terms larger than the signal, which is allowed for up to a point.
  double exact_level(const Fit& fit) const {
    const double level = rounding_energy_ * static_cast<double>(16 + fit.size());
    if (!(signal_energy_ > 0) || fit.least_energy() > level * kMostCancellation) {
      return level;
    }
    double terms = 0;
    for (Index position = 0; position < fit.size(); ++position) {
      terms += fit.coefficient_energy(position);
    }
    return level * std::clamp(terms / signal_energy_, 1.0, kMostCancellation);
  }

  /// How far an exact fit may rise and still be exact and meet every tolerance that it meets now.
  double pruning_level(const Fit& fit) const {
    double level = exact_level(fit);
    for (const double tolerance : {eps_, rtol_}) {
      if (fit.energy() <= tolerance) level = std::min(level, tolerance);
    }
    return level;
  }

 private:
  static constexpr double kMostCancellation = 1e3;

  double eps_ = -1;
  double rtol_ = -1;
  double signal_energy_ = 0;
  double rounding_energy_ = 0;
};

}  // namespace lrgreedy
