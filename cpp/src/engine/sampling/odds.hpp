// The odds of each atom given all others, summed over the scales that it may have.
#pragma once

#include "base/random.hpp"
#include "engine/sampling/state.hpp"

namespace lrgreedy {

/// The log of the sum of the exponentials.
inline double log_sum(std::span<const double> logarithms) {
  if (logarithms.size() == 1) return logarithms[0];
  const double top = std::ranges::max(logarithms);
  double sum = 0;
  for (const double each : logarithms)
    sum += each > top - 16 ? std::exp(static_cast<float>(each - top)) : 0;
  return top + std::log(sum);
}

/// A place, with chances in proportion to the exponentials.
inline Index pick_by_logarithms(std::span<const double> logarithms, Random& random) {
  if (logarithms.size() == 1) return 0;
  const double top = std::ranges::max(logarithms);
  const auto chance = [top](double each) {
    return each > top - 16 ? double{std::exp(static_cast<float>(each - top))} : 0;
  };
  double rest = 0;
  for (const double each : logarithms) rest += chance(each);
  rest *= random.uniform();
  for (Index i = 0; i < std::ssize(logarithms); ++i) {
    rest -= chance(logarithms[i]);
    if (rest < 0) return i;
  }
  return std::ranges::max_element(logarithms) - logarithms.begin();
}

template <class Wide>
class Odds {
 public:
  Odds(SupportState<Wide>& state, const SupportModel& model)
      : state_(state),
        model_(model),
        is_free_(Eigen::ArrayXf::Ones(state.atoms())),
        tilts_(as_vector(model.tilts.data(), std::ssize(model.tilts))
                   .array()
                   .exp()
                   .template cast<float>()),
        is_apart_(state.atoms(), false),
        norms_(Eigen::ArrayXd::Ones(room(2 * state.atoms()))),
        squares_(Eigen::ArrayXd::Zero(norms_.size())),
        sums_(norms_.size()) {
    for (const Atoms fixed : {model.include, model.exclude}) {
      for (const Index atom : fixed) is_free_[atom] = 0;
    }
    for (const Index atom : model.include.first(model.apart)) is_apart_[atom] = true;
    for (Index atom = 0; atom < state.atoms(); ++atom) {
      if (state.width(atom) > 1 && is_free_[atom] > 0) wide_.push_back(atom);
    }
    chances_.assign(model.own_chances.begin(), model.own_chances.end());
    chances_.insert(chances_.begin(), 1 - std::accumulate(chances_.begin(), chances_.end(), 0.0));
    for (const double chance : chances_) log_chances_.push_back(std::log(chance));
    logarithms_.resize(chances_.size());
  }

  /// 1 or 0.
  const Eigen::ArrayXf& is_free() const { return is_free_; }

  /// Of an atom's scale, but for a constant.
  double log_prior(const Member& member) const {
    return member.scale == 0 && is_apart_[member.atom] ? -1e300 : log_chances_[member.scale];
  }

  /// For each scale, its prior and the change in the evidence if the atom took it.
  std::span<const double> by_scale(Index atom, const Member* member = nullptr) {
    for (Index scale = 0; scale < std::ssize(logarithms_); ++scale) {
      const double ridge = state_.ridges()[scale];
      logarithms_[scale] =
          log_prior({atom, scale}) + (member != nullptr ? state_.of_rescaling(*member, ridge)
                                                        : state_.of_joining(atom, ridge));
    }
    return logarithms_;
  }

  /// Writes for each free atom the factor by which its flip would change the posterior, in a unit
  /// that keeps all in range, and returns 1 in that unit. The prior's part is given in logarithms.
  float find(double of_joining, double of_leaving, Eigen::ArrayXf& out) {
    sum_scales();
    out = sums_.head(out.size()) * is_free_;
    if (tilts_.size() > 0) out = (out > 0).select(out * tilts_, out);
    for (const Index atom : wide_) out[atom] = -1;
    weigh_members(of_leaving, out);

    // The kernel leaves the atoms with very high odds, of which only the highest count.
    double shift = std::max(of_joining, 0.0);
    for (const auto& [atom, logarithm] : exact_) shift = std::max(shift, logarithm);
    const bool has_more = out.minCoeff() < 0;
    for (Index atom = 0; has_more && atom < out.size(); ++atom) {
      if (out[atom] >= 0) continue;
      out[atom] = 0;
      const double gain = squares_[atom] / std::max(norms_[atom], kLeastRidge / 100);
      if (state_.width(atom) == 1 && of_joining + state_.evidence_of(-gain) < shift - kFar)
        continue;
      exact_.emplace_back(atom, of_joining + model_.tilt(atom) + log_sum(by_scale(atom)));
      shift = std::max(shift, exact_.back().second);
    }
    out *= of_joining - shift > -kFar ? static_cast<float>(std::exp(of_joining - shift)) : 0;
    for (const auto& [atom, logarithm] : exact_) {
      out[atom] = static_cast<float>(std::exp(std::max(logarithm - shift, -kFar)));
    }
    return static_cast<float>(std::exp(std::max(-shift, -kFar / 2)));
  }

 private:
  static constexpr double kFar = 60;   ///< in logarithms, which products of floats can span
  static constexpr double kSure = 12;  ///< log odds beyond which a member's scale hardly matters

  static Index room(Index count) { return divide_up(count, 16) * 16; }

  /// For all atoms, and after them for each member as it would be from outside.
  void sum_scales() {
    const bool knows_noise = state_.knows_noise();
    const double half = SupportState<Wide>::kHalf;
    const double energy = state_.fit().energy();
    state_.describe(norms_, squares_);
    Index place = state_.atoms();
    for (const Member& member : state_.members()) {
      const auto [norm, square, without] = state_.without(member);
      norms_[member.atom] = 1;
      norms_[place] = norm;
      squares_[place++] = knows_noise ? square : square * (energy / without);
    }
    kernels_.odds({.norms = norms_.data(),
                   .squares = squares_.data(),
                   .size = room(place),
                   .unit = 1 / (knows_noise ? state_.noise_variance() : energy),
                   .power = knows_noise ? half : half * model_.freedom,
                   .is_linear = knows_noise,
                   .by_root = !kIsComplex<Wide>,
                   .ridges = state_.ridges().data(),
                   .chances = chances_.data(),
                   .scales = std::ssize(chances_),
                   .out = sums_.data()});
  }

  /// Their odds are the inverse of those from outside. They go to `exact_`, and `out` gets 0.
  void weigh_members(double of_leaving, Eigen::ArrayXf& out) {
    exact_.clear();
    Index place = state_.atoms();
    for (const Member& member : state_.members()) {
      const float sum = sums_[place++];
      out[member.atom] = 0;
      if (is_free_[member.atom] == 0) continue;
      double logarithm = of_leaving - model_.tilt(member.atom);
      if (sum > 0 && state_.width(member.atom) == 1) {
        logarithm -= std::log(sum);
      } else {
        logarithm += state_.of_rescaling(member, kInfinity);
        logarithm -= logarithm < -kSure ? 0 : log_sum(by_scale(member.atom, &member));
      }
      exact_.emplace_back(member.atom, logarithm);
    }
  }

  static constexpr double kInfinity = std::numeric_limits<double>::infinity();

  SupportState<Wide>& state_;
  const SupportModel& model_;
  const kernels::Table<double>& kernels_ = kernels_for<double>();
  Eigen::ArrayXf is_free_;
  Eigen::ArrayXf tilts_;  ///< as factors
  std::vector<bool> is_apart_;
  std::vector<Index> wide_;  ///< the free atoms of several columns
  std::vector<double> chances_;
  std::vector<double> log_chances_;
  std::vector<double> logarithms_;
  Eigen::ArrayXd norms_;
  Eigen::ArrayXd squares_;
  Eigen::ArrayXf sums_;
  std::vector<std::pair<Index, double>> exact_;  ///< log odds that are not the kernel's
};

}  // namespace lrgreedy
