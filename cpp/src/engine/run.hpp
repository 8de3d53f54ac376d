// One run: the moves that the rules are written in, their record, and the stopping state.
#pragma once

#include <cstdint>
#include <exception>
#include <stdexcept>
#include <vector>

#include "base/team.hpp"
#include "engine/fingerprint.hpp"
#include "engine/stopping.hpp"

namespace lrgreedy {

/// Thrown through the rule when the callback ends the run.
struct StoppedByCallback : std::exception {};

/// An atom of `include` or `init` adds nothing to those before it.
struct DependentStart : std::invalid_argument {
  using std::invalid_argument::invalid_argument;
};

/// A measured fit, kept apart from the moves that follow it.
struct Answer {
  std::vector<Index> support;     ///< in the order in which the atoms joined
  std::vector<Index> members;     ///< as in Fit
  std::vector<Coefficient> coef;  ///< for each column, one for each signal
  std::vector<double> rss;        ///< for each signal
  std::vector<double> objective;  ///< likewise
  StopReason reason = StopReason::kSize;

  Atoms columns() const { return members.empty() ? support : members; }
};

class Beam;

/// Where a convex fit stops: at this size, at gains this small, or at this energy.
struct RelaxedGoal {
  Index size;
  double gain;
  double energy;
};

/// Can be started again and again, and then allocates nothing for sizes it has seen.
class Run {
 public:
  explicit Run(Team& team) : team_(team) {}

  Callback callback;
  Proposer propose;

  /// Methods that read the source and not the fit. There may be no beam.
  std::function<Beam*()> beam;
  std::function<std::vector<Index>(const RelaxedGoal&)> lasso;

  /// If set, takes the place of the rule's own score for candidates.
  Score score;

  /// Called with the fit that each addition starts from.
  std::function<void()> before_addition;

  /// Whether atoms of `init` that depend on earlier ones are left out instead of refused.
  bool skip_dependent_init = false;

  /// Whether the moves are listed, or only counted. A callback needs the list.
  bool keeps_history = true;

  /// Whether the time limit has ended the search since the last `start`.
  bool timed_out = false;

  /// The fit that the next `start` begins with.
  void use(Fit& fit) { fit_ = first_ = &fit; }

  /// `options` must outlive the run.
  void start(const Options& options);

  /// Replaces the support without a record. Returns the atoms left out as dependent.
  std::vector<Index> assign(Atoms atoms);

  Index size() const { return size_; }
  Index atoms() const { return fit_->atoms(); }
  Index size_limit() const { return size_limit_; }
  const Options& options() const { return *options_; }
  const Selection& selection() const { return selection_; }
  Fit& fit() { return *fit_; }
  const std::vector<Step>& history() const { return history_; }
  Index additions() const { return added_; }
  Index removals() const { return removed_; }

  /// The energy without the ridge's penalty, in the caller's units.
  double rss() const {
    return to_rss(fit_->energy() - (scales_.ridge > 0 ? scales_.ridge * fit_->length() : 0));
  }

  double to_rss(double energy) const { return std::max(energy, 0.0) * scales_.unit * scales_.unit; }

  bool target_met() { return targets_.met(*fit_).has_value(); }

  /// Of `eps` and `rtol`, the higher as an energy. Negative if there is neither.
  double tolerance() const { return targets_.tolerance(); }

  /// The `penalty` as an energy. Minus infinity if there is none.
  double price() const { return price_; }

  /// The energy, and the price of the atoms.
  double value() const {
    return surcharges_.charged(fit_->energy(), surcharges_.of(fit_->support())) +
           (price_ > 0 ? price_ * static_cast<double>(size_) : 0);
  }

  const Surcharges& surcharges() const { return surcharges_; }

  /// The rise in the energy if this position were removed, net of its surcharge.
  double loss(Index position) const {
    const double rise = fit_->loss(position);
    return surcharges_.empty() ? rise
                               : surcharges_.net(fit_->support()[position], fit_->energy(), rise);
  }

  Candidate best_candidate();

  /// Returns false if no atom can lower the residual. Under `nonneg`, others may leave for it.
  bool add_best();

  /// Whether the atom exists, and is not excluded, in the support or known to depend on it.
  bool may_add(Index atom) { return atom >= 0 && atom < atoms() && fit_->may_add(atom); }

  /// Returns false if the atom depends on the support.
  bool add(Index atom);

  void remove(Index position);

  /// By how much the last move changed the energy, net of its atom's surcharge.
  double last_change() const { return last_change_; }

  /// The first position that may be removed: `include` comes first, and order is kept.
  Index first_removable() const { return std::ssize(options_->include); }

  /// The position whose removal costs least, or kNone if all are included. Under `nonneg`, it is
  /// one that leaves the other coefficients positive, if there is such a one.
  Index least_useful() {
    if (!surcharges_.empty()) return least_useful_net();
    const Index least = fit_->least_useful(first_removable());
    return selection_.positive() && least != kNone ? least_useful_in_sign(least) : least;
  }

  /// Whether the coefficients are as `nonneg` asks, or would be without the position `leaving`.
  bool signs_hold(Index leaving = kNone);

  /// Removes atoms until the signs hold. `add` and `remove` leave that to their caller.
  void restore_signs();

  /// Measures the fit, with signs that hold.
  void measure();

  /// A relative change that rounding does not explain.
  double margin() const { return 64 * scales_.epsilon; }

  /// Whether to trade a `loss` for a `gain`, where the trade ends at the present support without
  /// the atom `leaving` (kNone for none). The gain must be strictly larger, and no support is
  /// accepted twice, so every loop ends even if rounding misjudges a trade.
  bool accept_trade(double gain, double loss, Index leaving);

  /// For when the support has grown for good, and no earlier one can recur.
  void forget_trades() { visited_.clear(); }

  /// The best atom to add if `position` were removed, if it would gain more than that one; or
  /// kNone.
  Index better_than(Index position);

  void shrink_to(Index limit);

  /// Removes the least useful atom, and any whose sign then fails.
  void shrink_by_one() {
    remove(least_useful());
    restore_signs();
  }

  /// Makes the present support the start.
  void forget_moves() {
    history_.clear();
    pushed_to_.clear();
    added_ = removed_ = 0;
  }

  /// Removes the atoms that an exact fit does not need.
  void prune();

  /// Writes the present fit, and why a run that ended with it would be over.
  void take_answer(Answer& answer);

  /// Why a run that meets no target ends at this size.
  StopReason reason_at(Index size) const;

  /// Ends the run with the present fit, or with an earlier answer, to which the rule has moved back
  /// as far as rounding let it.
  void finish();
  void finish_with(const Answer& earlier);
  bool finished() const { return finished_; }
  const Answer& answer() const { return answer_; }

  /// An independent atom that was barred for rounding's sake, with no fit to take over; or kNone.
  Index passed_over() const { return answer_.reason == StopReason::kExact ? kNone : passed_over_; }

 private:
  bool add_positive(Index atom);
  Index least_useful_in_sign(Index least);
  Index least_useful_net();
  bool has_drifted() const;
  bool suffers_from_narrowing() const;
  void close();
  void adopt(Fit& fit);
  void rebuild(Fit& fit);
  void list(bool added, Index atom);

  void record(bool added, Index atom) {
    ++(added ? added_ : removed_);
    if (keeps_history) list(added, atom);
  }

  Team& team_;
  Fit* first_ = nullptr;
  Fit* fit_ = nullptr;
  const Options* options_ = nullptr;
  Surcharges surcharges_;
  Selection selection_;
  Scales scales_;
  Targets targets_;
  std::vector<Step> history_;
  Fingerprints visited_;
  Fingerprints pushed_to_;  ///< the supports at which forced removals have ended
  std::vector<double> weights_;
  std::vector<double> feasible_;  ///< non-negative weights of the support, on the way to z
  std::uint64_t fingerprint_ = 0;
  std::uint64_t calls_ = 0;
  Index size_ = 0;
  Index size_limit_ = 0;
  Index added_ = 0;
  Index removed_ = 0;
  Index removals_since_assign_ = 0;
  Index passed_over_ = kNone;
  double last_change_ = 0;
  double price_ = -1;
  double signal_energy_ = 0;
  Answer answer_;
  bool finished_ = false;
};

}  // namespace lrgreedy
