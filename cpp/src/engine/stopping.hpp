// When a run has reached its target. A target counts only once the data confirm it.
#pragma once

#include <algorithm>
#include <optional>

#include "engine/fit.hpp"
#include "lrgreedy/options.hpp"

namespace lrgreedy {

class Targets {
 public:
  Targets() = default;

  /// `signal_energy` is e0.
  Targets(const Options& options, const Scales& scales, double signal_energy, Index atoms)
      : eps_(options.eps < 0 ? -1 : options.eps / scales.unit / scales.unit),
        rtol_(options.rtol < 0 ? -1 : options.rtol * options.rtol * signal_energy),
        signal_energy_(signal_energy),
        scales_(scales),
        highest_(std::max({eps_, rtol_, ceiling(static_cast<double>(atoms))})) {}

  double tolerance() const { return std::max(eps_, rtol_); }

  std::optional<StopReason> met(Fit& fit) const {
    const double tolerance = std::max(eps_, rtol_);
    const auto penalty = [&] {
      return scales_.ridge > 0 && tolerance >= 0 ? scales_.ridge * fit.length() : 0;
    };
    const double least = fit.least_energy() - penalty();
    if (least > highest_) return std::nullopt;
    const double exact = exact_level(fit);
    if (least > std::max(tolerance, exact)) return std::nullopt;
    fit.measure();
    const double residual = std::max(fit.energy() - penalty(), 0.0);
    if (residual <= eps_) return StopReason::kEps;
    if (residual <= rtol_) return StopReason::kRtol;
    if (fit.energy() <= exact) return StopReason::kExact;
    return std::nullopt;
  }

  /// The energy that rounding alone leaves: each of k terms adds its own error, and coefficients
  /// that cancel make the terms larger than the signal, which is allowed for up to a point.
  double exact_level(const Fit& fit) const {
    const auto size = static_cast<double>(fit.size());
    const InheritedErrors& inherited = scales_.inherited;
    const double own = scales_.rounding_energy * (16 + size);
    const double most = kMostCancellation * signal_energy_;
    const double roundings = 1 + (size / 4);
    const double of_signal = roundings * abs2(inherited.signal) * signal_energy_;
    if (!(signal_energy_ > 0) || fit.least_energy() > ceiling(size)) return own;
    double terms = 0;
    double of_atoms = 0;
    for (Index position = 0; position < fit.size(); ++position) {
      const double term = fit.coefficient_energy(position);
      terms += term;
      const double part = std::min(term, most) * abs2(inherited.atom(fit.support()[position]));
      of_atoms += inherited.offsets ? std::min(part, most * abs2(inherited.signal)) : part;
    }
    const double cancellation = std::clamp(terms / signal_energy_, 1.0, kMostCancellation);
    return std::max({own * cancellation, of_signal, roundings * of_atoms});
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

  /// No exact level is higher than this, for a support of up to this size.
  double ceiling(double size) const {
    const double inherited =
        abs2(scales_.inherited.signal) + (size * abs2(scales_.inherited.worst));
    return kMostCancellation * (16 + size) *
           (scales_.rounding_energy + (inherited * signal_energy_));
  }

  double eps_ = -1;
  double rtol_ = -1;
  double signal_energy_ = 0;
  Scales scales_;
  double highest_ = 0;  ///< of the targets
};

}  // namespace lrgreedy
