// Which atoms may join the support, and how they are scored. Every fit asks this one value.
#pragma once

#include <cmath>
#include <functional>

#include "base/scalar.hpp"
#include "engine/surcharges.hpp"

namespace lrgreedy {

/// The score of an atom of norm 1 from |c|^2 and rho. It must not fall as |c|^2 rises, nor rise
/// with rho. The atom with the highest score above 0 joins.
using Score = std::function<double(Index atom, double correlation_energy, double projected_norm)>;

/// Where a score has few digits, its errors say little. No score below this share of the best one
/// counts as a tie.
inline constexpr double kMostTied = 0.9999;

class Selection {
 public:
  Selection() = default;

  /// The score is that of the rule, unless `custom` is set. All must outlive the selection.
  Selection(const Options& options, const Score& custom, const Surcharges& surcharges)
      : excluded_(options.exclude),
        custom_(custom ? &custom : nullptr),
        surcharges_(surcharges.empty() ? nullptr : &surcharges),
        by_gain_(options.rule != Rule::kOmp),
        positive_(options.nonneg) {}

  /// For an exchange, which weighs a gain against a loss.
  Selection with_gain() const {
    Selection same = *this;
    same.custom_ = nullptr;
    same.by_gain_ = true;
    return same;
  }

  Atoms excluded() const { return excluded_; }

  /// Whether coefficients must be positive, and so the correlation of an atom that joins.
  bool positive() const { return positive_; }

  /// Whether the kernels know the score: the gain if `by_gain`, and otherwise |c|^2.
  bool is_built_in() const { return custom_ == nullptr && surcharges_ == nullptr; }
  bool by_gain() const { return by_gain_; }

  double score(Index atom, double correlation_energy, double projected_norm) const {
    if (custom_ != nullptr) return (*custom_)(atom, correlation_energy, projected_norm);
    const double plain = by_gain_ ? correlation_energy / projected_norm : correlation_energy;
    return surcharges_ == nullptr ? plain : surcharges_->score(atom, plain);
  }

  /// Whether an atom whose rho may be off by `error` could score `bar`, in a fit with this energy.
  bool may_reach(double bar, double correlation_energy, double projected_norm, double error,
                 double energy) const {
    if (!is_built_in()) return true;
    return by_gain_ ? correlation_energy >= bar * (projected_norm - error)
                    : (std::abs(projected_norm) + error) * energy >= bar;
  }

 private:
  Atoms excluded_;
  const Score* custom_ = nullptr;
  const Surcharges* surcharges_ = nullptr;
  bool by_gain_ = true;
  bool positive_ = false;
};

}  // namespace lrgreedy
