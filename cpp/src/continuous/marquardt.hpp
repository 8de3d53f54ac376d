// Levenberg and Marquardt's method for a nonlinear least-squares fit within bounds.
//
// A step solves (J' J + damping diag(J' J)) step = J' r. The damping falls after a step that lowers
// the misfit, and rises until there is one. A parameter on a bound is held while the gradient
// pushes it outwards.
#pragma once

#include <Eigen/Cholesky>
#include <Eigen/Core>
#include <algorithm>

#include "base/scalar.hpp"

namespace lrgreedy {

/// Just above the rounding of a Gram matrix whose diagonal is 1.
inline constexpr double kLeastDamping = 1e-12;

/// The solves with a Gram matrix whose columns may be dependent. An unknown whose column is 0 gets
/// 0.
class DampedSolver {
 public:
  DampedSolver() = default;

  /// Adds `damping` times the `squares` to the diagonal, or more if rounding has made that too
  /// little.
  DampedSolver(const Eigen::MatrixXd& gram, const Eigen::ArrayXd& squares, double damping);

  Eigen::MatrixXd solve(const Eigen::MatrixXd& right) const;
  Eigen::MatrixXd inverse() const;

 private:
  Eigen::VectorXd scales_;
  Eigen::LLT<Eigen::MatrixXd> factor_;
};

struct NormalEquations {
  Eigen::MatrixXd gram;     ///< J' J
  Eigen::VectorXd descent;  ///< J' r

  /// Holds the unknown `at` if its `value` is on a bound that the descent would cross.
  void respect(Index at, double value, double low, double high) {
    if (descent[at] < 0 ? value > low : value < high) return;
    gram.row(at).setZero();
    gram.col(at).setZero();
    descent[at] = 0;
  }

  DampedSolver damped(double damping) const {
    return {gram, gram.diagonal(), std::max(damping, kLeastDamping)};
  }
};

/// Moves `fit` towards a least misfit. A fit has three methods:
///
///     misfit()        linearised(), its NormalEquations        stepped(step), another fit
///
/// It ends at a step that gains less than `least_gain` plus `least_share` of the misfit, or after
/// which `is_done(gain)`.
template <class Fit, class IsDone>
void descend(Fit& fit, Index steps, double least_share, double least_gain, const IsDone& is_done) {
  constexpr double kFirstDamping = 1e-3;  // Marquardt's
  constexpr double kMostDamping = 1e6;
  constexpr double kFactor = 5;
  const auto tolerance = [&] { return least_gain + (least_share * fit.misfit()); };
  double damping = kFirstDamping;
  for (; steps > 0; --steps) {
    const NormalEquations equations = fit.linearised();
    const double before = fit.misfit();
    for (; !(fit.misfit() < before); damping *= kFactor) {
      if (damping > kMostDamping) return;
      const Eigen::VectorXd step = equations.damped(damping).solve(equations.descent);
      if (!(step.dot(equations.descent) > tolerance() / 4)) return;
      if (Fit trial = fit.stepped(step); trial.misfit() < before) {
        fit = std::move(trial);
        damping /= kFactor * kFactor;
      }
    }
    if (const double gain = before - fit.misfit(); gain < tolerance() || is_done(gain)) return;
  }
}

}  // namespace lrgreedy
