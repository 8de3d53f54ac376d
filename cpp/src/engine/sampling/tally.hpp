// The weighted sums of one chain, in the fit's units.
#pragma once

#include "base/random.hpp"
#include "engine/gram/support_fit.hpp"
#include "engine/sampling/model.hpp"

namespace lrgreedy {

template <class Wide>
class Tally {
 public:
  /// Of one coefficient, over the supports that have it.
  struct Moments {
    double weight = 0;
    Wide mean = 0;
    double squares = 0;  ///< about that mean, with the variance within each support
  };

  /// Given as many steps, it keeps from `least_draws` to twice as many draws of x.
  Tally(const GramSource<Wide>& source, Index atoms, Index least_draws, const Random& random)
      : chances(atoms), source_(source), least_draws_(least_draws), random_(random) {
    clear();
  }

  void clear() {
    weight = noise = 0;
    credit_ = spacing_;
    chances.setZero();
    columns.assign(source_.traits().size, {});
    draws.clear();
  }

  /// For a sum whose first terms may be most of it.
  void expect(double total) { spacing_ = total / (1.9 * static_cast<double>(least_draws_)); }

  /// All but the chances.
  void add(const SupportFit<Wide>& fit, double assumed_variance, double spread, double added) {
    const double noise_variance = spread * assumed_variance;
    weight += added;
    noise += added * noise_variance;
    for (Index position = 0; position < fit.size(); ++position) {
      Moments& own = columns[fit.support()[position]];
      const Wide step = fit.coefficients(0)[position] - own.mean;
      const double share = added / (own.weight + added);
      own.squares += (own.weight * share * abs2(step)) +
                     (added * noise_variance * fit.factor().diagonal(position));
      own.mean += share * step;
      own.weight += added;
    }
    if (least_draws_ > 0) draw(fit, std::sqrt(noise_variance), added);
  }

  double weight = 0;
  double noise = 0;        ///< s^2
  Eigen::ArrayXd chances;  ///< of each atom, given all others
  std::vector<Moments> columns;
  std::vector<Draw> draws;

 private:
  /// Draws are evenly spaced in weight, and every other one goes when they become too many.
  void draw(const SupportFit<Wide>& fit, double noise_std, double added) {
    if (spacing_ == 0) spacing_ = added;
    credit_ += added;
    while (weight >= spacing_ * static_cast<double>(2 * least_draws_)) {
      if (draws.size() % 2 == 1) credit_ += spacing_;
      for (std::size_t i = 0; i < draws.size() / 2; ++i) draws[i] = std::move(draws[(2 * i) + 1]);
      draws.resize(draws.size() / 2);
      spacing_ *= 2;
    }
    for (; credit_ >= spacing_; credit_ -= spacing_) {
      std::vector<Wide> z(fit.coefficients(0), fit.coefficients(0) + fit.size());
      for (Index j = 0; j < fit.size(); ++j) {
        const Wide step = noise_std * random_.normal<Wide>();
        for (Index i = 0; i <= j; ++i) z[i] += step * fit.factor().column(j)[i];
      }
      Draw& next = draws.emplace_back();
      next.columns.assign(fit.support().begin(), fit.support().end());
      for (Index j = 0; j < fit.size(); ++j)
        next.values.push_back(source_.coefficient(next.columns[j], z[j]));
    }
  }

  const GramSource<Wide>& source_;
  Index least_draws_;
  Random random_;
  double spacing_ = 0;
  double credit_ = 0;  ///< the weight since the last draw
};

}  // namespace lrgreedy
