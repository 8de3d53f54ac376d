// The Metropolis moves of a chain, for what single flips reach slowly or never.
#pragma once

#include "engine/sampling/odds.hpp"

namespace lrgreedy {

template <class Wide>
class Leaps {
 public:
  Leaps(GramSource<Wide>& source, Team& team, const SupportModel& model, SupportState<Wide>& state,
        Odds<Wide>& odds, Random& random)
      : source_(source), team_(team), model_(model), state_(state), odds_(odds), random_(random) {}

  /// Steps in the log of the shared ridge, whose members stay. If it is higher by d, e is by
  /// d |v|^2 - d^2 v* inverse(the new G[T,T]) v, where v is their part of z.
  void shift_ridge() {
    const SupportFit<Wide>& fit = state_.fit();
    const Index size = fit.size();
    const double present = state_.ridges()[0];
    scales_.clear();
    for (const Member& member : state_.members()) {
      scales_.insert(scales_.end(), state_.width(member.atom), member.scale);
    }
    gram_.resize(GroupBlocks<Wide>::triangle(size));
    for (Index i = 0; i < size; ++i) {
      Wide* row = gram_.data() + GroupBlocks<Wide>::triangle(i);
      source_.cross(fit.support().first(i), fit.support()[i], row);
      for (Index j = 0; j < i; ++j) row[j] = conj(row[j]);
    }
    const auto log_density = [&](double shared) {
      double logarithm = 0;
      cholesky_.start(gram_.data(), size);
      solved_.resize(size);
      for (Index i = 0; i < size; ++i) {
        team_.poll();
        const double ridge = scales_[i] == 0 ? shared : state_.ridges()[scales_[i]];
        gram_[GroupBlocks<Wide>::triangle(i) + i] = 1 + ridge;
        const double pivot = std::max(cholesky_.propose(i), ridge);
        cholesky_.take(i, pivot);
        logarithm += std::log(ridge / pivot);
        solved_[i] = scales_[i] == 0 ? fit.coefficients(0)[i] : 0;
      }
      const double length = as_vector(solved_.data(), size).squaredNorm();
      cholesky_.solve(solved_.data());
      const double rise = shared - present;
      const double change =
          rise * (length - (rise * as_vector(solved_.data(), size).squaredNorm()));
      return (SupportState<Wide>::kHalf * logarithm) + state_.evidence_of(change) +
             model_.log_prior(shared);
    };
    double ridge = present;
    double density = log_density(ridge);
    for (const double stride : {4.0, 1.0}) {
      const double other = ridge * std::exp(stride * ((2 * random_.uniform()) - 1));
      if (other < kLeastRidge || other > kMostRidge) continue;
      const double of_other = log_density(other);
      if (std::log(random_.uniform()) < of_other - density) {
        ridge = other;
        density = of_other;
      }
    }
    if (ridge != present) state_.restart(state_.members(), ridge);
  }

  /// Draws the shared ridge and all scales at once, as if the members were orthogonal. A start
  /// takes them as they come.
  void redraw_scales(bool is_start, const Deadline* deadline = nullptr) {
    const Snapshot old = snapshot();
    survey();
    const double cell = static_cast<double>(pick_by_logarithms(of_cells_, random_));
    const double ridge = kLeastRidge * std::exp((cell + random_.uniform()) * cell_width());
    std::vector<Member> members = old.members;
    for (Index i = 0; i < std::ssize(members); ++i) {
      members[i].scale = pick_by_logarithms(by_scale(i, ridge), random_);
    }
    const double forward = log_proposal(members, ridge);
    state_.restart(members, ridge, deadline, std::ssize(model_.include));
    if (is_start) return;
    survey();
    settle(old, log_proposal(old.members, old.ridge) - forward);
  }

  /// If the support has one side whole and none of the other. The newcomers mostly inherit scales.
  void exchange(const Exchange& sides, bool is_start) {
    const auto count = [&](const std::vector<Index>& atoms) {
      return std::ranges::count_if(atoms, [&](Index atom) { return state_.has(atom); });
    };
    const bool has_one = count(sides.one) > 0;
    const std::vector<Index>& leaving = has_one ? sides.one : sides.other;
    const std::vector<Index>& joining = has_one ? sides.other : sides.one;
    if (count(leaving) < std::ssize(leaving) || count(joining) > 0) return;
    const Snapshot old = snapshot();
    std::vector<Member> members;
    std::vector<Member> gone;
    std::vector<Member> added;
    for (const Member& member : old.members) {
      (std::ranges::count(leaving, member.atom) > 0 ? gone : members).push_back(member);
    }
    for (const Index atom : joining) {
      added.push_back({atom, pick_by_logarithms(inherited(gone), random_)});
    }
    double correction = 0;
    for (const Member& member : gone) correction += inherited(added)[member.scale];
    for (const Member& member : added) correction -= inherited(gone)[member.scale];
    members.insert(members.end(), added.begin(), added.end());
    state_.restart(members, old.ridge);
    if (!is_start) settle(old, correction);
  }

  /// The log of the posterior, but for a constant.
  double log_density() const {
    const std::vector<Member>& members = state_.members();
    const auto sizes = model_.log_odds.first(members.size() - model_.include.size());
    double sum = std::accumulate(sizes.begin(), sizes.end(), state_.log_evidence());
    for (const Member& member : members) sum += odds_.log_prior(member) + model_.tilt(member.atom);
    return model_.knows_ridge() ? sum : sum + model_.log_prior(state_.ridges()[0]);
  }

 private:
  static constexpr Index kCells = 26;  ///< of the log of the shared ridge

  static double cell_width() { return std::log(kMostRidge / kLeastRidge) / kCells; }

  struct Snapshot {
    std::vector<Member> members;
    double ridge;
    double density;
  };

  Snapshot snapshot() const { return {state_.members(), state_.ridges()[0], log_density()}; }

  void settle(const Snapshot& old, double correction) {
    if (!(std::log(random_.uniform()) < log_density() - old.density + correction)) {
      state_.restart(old.members, old.ridge);
    }
  }

  std::span<const double> inherited(const std::vector<Member>& from) {
    const auto scales = static_cast<double>(state_.ridges().size());
    row_.assign(state_.ridges().size(), 0.1 / scales);
    for (const Member& member : from) row_[member.scale] += 0.9 / static_cast<double>(from.size());
    for (double& chance : row_) chance = std::log(chance);
    return row_;
  }

  /// Fills `of_members_` and `of_cells_`.
  void survey() {
    of_members_.clear();
    of_cells_.resize(kCells);
    const auto middle = [](Index cell) {
      return kLeastRidge * std::exp((static_cast<double>(cell) + 0.5) * cell_width());
    };
    for (Index cell = 0; cell < kCells; ++cell) of_cells_[cell] = model_.log_prior(middle(cell));
    for (const Member& member : state_.members()) {
      const std::span<const double> own = odds_.by_scale(member.atom, &member);
      of_members_.insert(of_members_.end(), own.begin(), own.end());
      const double apart = log_sum(own.subspan(1));
      const double prior = odds_.log_prior({member.atom, 0});
      for (Index cell = 0; cell < kCells; ++cell) {
        of_cells_[cell] +=
            log_sum(std::array{apart, prior + state_.of_rescaling(member, middle(cell))});
      }
    }
  }

  /// For member i, if the shared ridge were this.
  std::span<const double> by_scale(Index i, double shared) {
    const Member& member = state_.members()[i];
    const auto first = of_members_.begin() + (i * std::ssize(state_.ridges()));
    row_.assign(first, first + std::ssize(state_.ridges()));
    row_[0] = odds_.log_prior({member.atom, 0}) + state_.of_rescaling(member, shared);
    return row_;
  }

  double log_proposal(const std::vector<Member>& members, double shared) {
    const auto cell = static_cast<Index>(std::log(shared / kLeastRidge) / cell_width());
    double sum = of_cells_[std::clamp(cell, Index{0}, kCells - 1)] - log_sum(of_cells_);
    for (Index i = 0; i < std::ssize(members); ++i) {
      const std::span<const double> own = by_scale(i, shared);
      sum += own[members[i].scale] - log_sum(own);
    }
    return sum;
  }

  GramSource<Wide>& source_;
  Team& team_;
  const SupportModel& model_;
  SupportState<Wide>& state_;
  Odds<Wide>& odds_;
  Random& random_;
  std::vector<Index> scales_;  ///< of each column of the fit
  std::vector<Wide> gram_;     ///< the rows of the lower triangle of G[T,T]
  std::vector<Wide> solved_;
  BlockCholesky<Wide> cholesky_;
  std::vector<double> of_members_;  ///< by scale
  std::vector<double> of_cells_;
  std::vector<double> row_;
};

}  // namespace lrgreedy
