// One run: the moves that the rules are written in, their record, and the stopping state.
#pragma once

#include <algorithm>
#include <cstdint>
#include <exception>
#include <stdexcept>
#include <string>
#include <vector>

#include "lrgreedy/engine/candidates.hpp"
#include "lrgreedy/engine/stopping.hpp"

namespace lrgreedy {

/// Thrown through the rule when the callback ends the run.
struct StoppedByCallback : std::exception {};

/// Can be started again and again, and then allocates nothing for sizes it has seen.
template <class Scalar>
class Pursuit {
 public:
  using Real = RealOf<Scalar>;
  using Best = kernels::Best<Real>;

  Pursuit(GramSource<Scalar>& source, Team& team)
      : source_(source), team_(team), fit_(source, team), candidates_(source, fit_, team) {}

  Callback callback;
  Proposer propose;

  /// Called with the fit that each addition starts from.
  std::function<void()> before_addition;

  /// Whether atoms of `init` that depend on earlier ones are left out instead of refused.
  bool skip_dependent_init = false;

  /// `options` must outlive the run.
  void start(const Options& options) {
    options_ = &options;
    size_limit_ = std::min(options.k, source_.size());
    history_.clear();
    added_ = 0;
    candidates_.configure(options.exclude, options.rule != Rule::kOmp);
    assign({});
    targets_ = Targets<Scalar>(options, source_.unit(), fit_.energy(), source_.rounding_energy());
    if (options.include.empty() && options.init.empty()) return;

    std::vector<Index> atoms = options.include;
    atoms.insert(atoms.end(), options.init.begin(), options.init.end());
    for (const Index atom : assign(atoms)) {
      const bool included = std::ranges::count(options.include, atom) > 0;
      if (!included && skip_dependent_init) continue;
      throw std::invalid_argument(std::string(included ? "include" : "init") +
                                  " is linearly dependent: index " + std::to_string(atom) +
                                  " adds nothing to those before it");
    }
  }

  /// Replaces the support without a record. Returns the atoms left out as dependent.
  std::vector<Index> assign(Atoms atoms) {
    candidates_.invalidate();
    visited_.clear();
    removals_since_assign_ = 0;
    std::vector<Index> dependent = fit_.assign(atoms);
    fingerprint_ = 0;
    for (const Index atom : fit_.support()) fingerprint_ ^= fingerprint(atom);
    correlated_energy_ = fit_.energy();
    return dependent;
  }

  Index size() const { return fit_.size(); }
  Index atoms() const { return source_.size(); }
  Index size_limit() const { return size_limit_; }
  const Options& options() const { return *options_; }
  Fit<Scalar>& fit() { return fit_; }
  const std::vector<Step>& history() const { return history_; }
  Index additions() const { return added_; }
  Index removals() const { return std::ssize(history_) - added_; }

  /// The energy in the caller's units.
  double rss() const { return to_rss(fit_.energy()); }
  double to_rss(double energy) const {
    return std::max(energy, 0.0) * source_.unit() * source_.unit();
  }

  bool target_met() { return targets_.met(fit_).has_value(); }

  Best best_candidate() {
    candidates_.expect_additions(size_limit_ - size());
    return candidates_.best();
  }

  /// Returns false if no atom can lower the residual.
  bool add_best() {
    if (before_addition) before_addition();
    for (Best best = best_candidate(); best.index != kNone; best = best_candidate()) {
      if (add(best.index)) return true;
    }
    return false;
  }

  /// Whether the atom exists, and is not excluded, in the support or known to depend on it.
  bool may_add(Index atom) {
    if (atom < 0 || atom >= atoms()) return false;
    candidates_.update();
    return candidates_.projected_norm(atom) > fit_.norm_floor();
  }

  /// Returns false if the atom depends on the support.
  bool add(Index atom) {
    team_.poll();
    candidates_.update();
    Move<Scalar>& move = candidates_.next_move();
    move.steps.clear();
    for (Index signal = 0; signal < source_.signals(); ++signal) {
      move.steps.push_back(candidates_.correlation(signal, atom));
    }
    if (source_.has_cheap_entries() && fit_.foresight().wants_block(atom, size())) {
      fit_.foresee(candidates_.unforeseen_leaders());
    }
    const Real before = fit_.energy();
    const auto pivot = fit_.add(atom, move, candidates_.screened());
    if (!pivot.independent) {
      candidates_.dismiss(atom);
      return false;
    }
    const bool drifted = has_drifted(atom, pivot);
    if (pivot.recomputed) {
      candidates_.make_exact();
      candidates_.invalidate_correlations();
    }
    complete(move, before);
    if (drifted) rebuild();
    ++added_;
    record(true, atom);
    return true;
  }

  void remove(Index position) {
    team_.poll();
    Move<Scalar>& move = candidates_.next_move();
    const Real before = fit_.energy();
    fit_.remove(position, move);
    complete(move, before);
    ++removals_since_assign_;
    record(false, move.atom);
  }

  /// By how much the last move changed the energy.
  Real last_change() const { return last_change_; }

  /// The first position that may be removed: `include` comes first, and order is kept.
  Index first_removable() const { return std::ssize(options_->include); }

  /// The position whose removal costs least, or kNone if all are included.
  Index least_useful() const {
    Index least = kNone;
    Real least_loss = 0;
    for (Index position = first_removable(); position < size(); ++position) {
      const Real loss = fit_.loss(position);
      if (least == kNone || loss < least_loss ||
          (loss == least_loss && fit_.support()[position] < fit_.support()[least])) {
        least = position;
        least_loss = loss;
      }
    }
    return least;
  }

  /// Whether to trade a `loss` for a `gain`, where the trade ends at the present support without
  /// the atom `leaving` (kNone for none). The gain must be strictly larger, and no support is
  /// accepted twice, so every loop ends even if rounding misjudges a trade.
  bool accept_trade(Real gain, Real loss, Index leaving) {
    if (!(gain > loss * kStrictGain)) return false;
    const std::uint64_t after = fingerprint_ ^ (leaving == kNone ? 0 : fingerprint(leaving));
    if (std::ranges::find(visited_, after) != visited_.end()) return false;
    visited_.push_back(after);
    return true;
  }

  /// For when the support has grown for good, and no earlier one can recur.
  void forget_trades() { visited_.clear(); }

  /// The best atom to add if `position` were removed.
  Best best_replacement(Index position) {
    team_.poll();
    fit_.plan_removal(position, planned_);
    return candidates_.best_after(planned_);
  }

  void shrink_to(Index limit) {
    while (size() > std::max(limit, first_removable())) remove(least_useful());
  }

  /// Removes the atoms that an exact fit does not need.
  void prune() {
    if (!target_met()) return;
    const double level = targets_.pruning_level(fit_);
    for (Index position = least_useful();
         position != kNone && fit_.energy() + fit_.loss(position) <= level;
         position = least_useful()) {
      candidates_.invalidate();  // nothing will be added, so spare the sweeps
      remove(position);
    }
  }

  /// Refines the fit, and says why the run is over.
  StopReason finish() {
    fit_.measure();
    if (!history_.empty()) history_.back().rss = rss();
    return targets_.met(fit_).value_or(size() >= options_->k ? StopReason::kSize
                                                             : StopReason::kRank);
  }

 private:
  static constexpr Real kStrictGain = 1 + (64 * kEpsilon<Scalar>);

  /// The SplitMix64 finaliser. A support's fingerprint is the exclusive or of its atoms'.
  static std::uint64_t fingerprint(Index atom) {
    std::uint64_t bits = (static_cast<std::uint64_t>(atom) + 1) * 0x9e3779b97f4a7c15U;
    bits = (bits ^ (bits >> 30U)) * 0xbf58476d1ce4e5b9U;
    bits = (bits ^ (bits >> 27U)) * 0x94d049bb133111ebU;
    return bits ^ (bits >> 31U);
  }

  void complete(const Move<Scalar>& move, Real energy_before) {
    candidates_.commit();
    fingerprint_ ^= fingerprint(move.atom);
    const bool retargeted = fit_.settle();
    last_change_ = retargeted ? std::abs(fit_.energy() - energy_before) : move.energy();
    // The correlations carry the rounding errors of the time when they were largest.
    correlated_energy_ = std::max(correlated_energy_, fit_.energy());
    if (retargeted || fit_.energy() < 16 * kEpsilon<Scalar> * correlated_energy_) {
      candidates_.invalidate_correlations();
      correlated_energy_ = fit_.energy();
    }
  }

  /// The factor and the candidates both know rho for the atom just added. A rebuild costs about
  /// one move for each atom, so it waits for as many removals, without which nothing drifts.
  bool has_drifted(Index atom, const typename Fit<Scalar>::Pivot& pivot) const {
    const Real tolerance = std::max(std::sqrt(kEpsilon<Scalar>) * candidates_.projected_norm(atom),
                                    256 * kEpsilon<Scalar>);
    return removals_since_assign_ >= size() &&
           std::abs(pivot.explained - candidates_.explained(atom)) >
               tolerance + candidates_.norm_error();
  }

  void rebuild() {
    std::vector<std::uint64_t> visited = std::move(visited_);
    const std::vector<Index> atoms(fit_.support().begin(), fit_.support().end());
    for (const Index dependent : assign(atoms)) history_.push_back({false, dependent, rss()});
    visited_ = std::move(visited);
  }

  void record(bool added, Index atom) {
    history_.push_back({added, atom, rss()});
    if (callback && callback(history_.back(), fit_.support())) throw StoppedByCallback();
  }

  GramSource<Scalar>& source_;
  Team& team_;
  Fit<Scalar> fit_;
  Candidates<Scalar> candidates_;
  const Options* options_ = nullptr;
  Targets<Scalar> targets_;
  Move<Scalar> planned_;
  std::vector<Step> history_;
  std::vector<std::uint64_t> visited_;
  std::uint64_t fingerprint_ = 0;
  Index size_limit_ = 0;
  Index added_ = 0;
  Index removals_since_assign_ = 0;
  Real last_change_ = 0;
  Real correlated_energy_ = 0;
};

}  // namespace lrgreedy
