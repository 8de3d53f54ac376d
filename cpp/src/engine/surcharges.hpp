// What some atoms cost beyond others. At a given size, a run then lowers
//
//     energy + the sum of the support's surcharges,   or if they are relative
//     log(energy) + that sum.
//
// The second is the log posterior of a support when the noise is unknown. The rules see each gain
// and loss net of the atom's surcharge, so they need no other change.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "base/scalar.hpp"
#include "lrgreedy/options.hpp"

namespace lrgreedy {

class Surcharges {
 public:
  /// A residual of 1 is `unit` for the caller. An energy below `rounding` counts as that.
  void load(const Options& options, double unit, double rounding) {
    values_ = options.surcharges;
    is_relative_ = options.relative_surcharges;
    rounding_ = std::max(rounding, kTiny);
    if (is_relative_) return;
    for (double& value : values_) value = std::min(value / unit / unit, 1 / kTiny);
  }

  bool empty() const { return values_.empty(); }
  double of(Index atom) const { return empty() ? 0 : values_[atom]; }

  double of(Atoms support) const {
    double sum = 0;
    for (const Index atom : support) sum += of(atom);
    return sum;
  }

  /// An energy that orders the supports of one size. A negative sum undoes a positive one.
  double charged(double energy, double sum) const {
    return is_relative_ ? energy * std::exp(sum) : energy + sum;
  }

  /// What an atom is worth, if the energy is `with` it, and higher by `change` without.
  double net(Index atom, double with, double change) const {
    if (empty()) return change;
    return (is_relative_ ? std::log1p(change / std::max(with, rounding_)) : change) - values_[atom];
  }

  /// Scores must be positive. This keeps the order of the net values, and their digits.
  double as_score(double net) const {
    if (empty()) return net;
    return net >= 0 ? kTiny + net : kTiny * kTiny / (kTiny - net);
  }

  double score(Index atom, double gain) const {
    return as_score(net(atom, energy_before - gain, gain));
  }

  /// That of the fit whose candidates are about to be scored.
  double energy_before = 0;

 private:
  /// Far below the rounding of a fit, whose signal is near 1. Its cube is still in range.
  static constexpr double kTiny = 1e-100;

  std::vector<double> values_;
  bool is_relative_ = false;
  double rounding_ = 0;
};

}  // namespace lrgreedy
