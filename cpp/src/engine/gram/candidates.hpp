// The correlation and the projected norm of every atom, and the best atom to add.
//
// Their update is the expensive part of a move, so it waits until the next best atom is asked for.
// The last moves of a run never pay for it.
#pragma once

#include <array>
#include <vector>

#include "engine/gram/move_product.hpp"
#include "engine/gram/precision_monitor.hpp"

namespace lrgreedy {

/// A source that has a faster way to the same best atom brings a subclass.
template <class Scalar>
class Candidates {
 public:
  using Real = RealOf<Scalar>;
  using Best = kernels::Best<Real>;

  Candidates(GramSource<Scalar>& source, SupportFit<Scalar>& fit, Team& team)
      : source_(source),
        fit_(fit),
        team_(team),
        monitor_(source, fit),
        size_(source.traits().size),
        signals_(source.traits().signals),
        stride_(padded(size_)),
        planes_(kParts<Scalar> * signals_),
        values_((planes_ + 1) * stride_),
        diagonal_(stride_),
        product_(source, team),
        steps_(planes_ * kParts<Scalar>),
        winners_(divide_up(stride_, kProductChunk)) {
    ranking_.values = {values_.data(), values_.data() + stride_, size_, planes_, stride_};
  }

  Candidates(const Candidates&) = delete;
  Candidates& operator=(const Candidates&) = delete;
  virtual ~Candidates() = default;

  void configure(const Selection& selection, Response response) {
    monitor_.start(response);
    ranking_.selection = selection;
  }

  /// By the values at hand.
  const Ranking<Real>& ranking() const { return ranking_; }

  void expect_additions(Index count) { ranking_.additions_left = count; }

  /// Everything is to be computed afresh from the fit when next needed.
  void invalidate() {
    norms_valid_ = false;
    waiting_ = 0;
    invalidate_correlations();
  }

  void invalidate_correlations() {
    correlations_valid_ = false;
    best_valid_ = false;
  }

  /// A record for the fit's next move to fill, which `commit` then queues.
  Move<Scalar>& next_move() {
    if (waiting_ == std::ssize(queue_)) apply_queue();
    return queue_[waiting_];
  }

  void commit() {
    if (norms_valid_) ++waiting_;
    best_valid_ = false;
  }

  virtual Candidate best() {
    Candidate best = leader();
    best.doubt = doubt(best, 0);
    best.index = ranking_.lowest_tie(best.index, rounding_errors(), first_contested(best));
    return best;
  }

  /// The best atom to add if `removal`, which the fit has only planned, were made.
  virtual Candidate best_after(const Move<Scalar>& removal) {
    update();
    std::copy_n(values_.data(), values_.size(), trial_.at_least(values_.size()));
    const Best found = sweep(&removal, trial_.data(), ranking_.selection.with_gain());
    best_valid_ = false;  // `winners_` are now the trial's
    return {found.index, found.score};
  }

  /// Brings the values that the accessors below read up to date with the fit.
  void update() {
    apply_queue();
    if (!correlations_valid_) {
      for (Index signal = 0; signal < signals_; ++signal) {
        team_.poll();
        source_.correlate(signal, fit_.support(), fit_.coefficients(signal), correlations(signal));
      }
      correlations_refreshed();
      correlations_valid_ = true;
      best_valid_ = false;
    }
    if (!norms_valid_) rebuild_norms();
  }

  /// c[atom]
  virtual Scalar correlation(Index signal, Index atom) { return correlations(signal).get(atom); }
  Real projected_norm(Index atom) const { return values_[atom]; }

  /// Says that the recurrences have lost digits.
  virtual void distrust() { invalidate_correlations(); }

  /// Sets aside an atom found to depend on the support, until a removal frees it.
  virtual void dismiss(Index atom) {
    update();
    values_[atom] = 0;
    best_valid_ = false;
  }

 protected:
  /// The projected norm of an atom that may not be added. No update brings it near 0.
  static constexpr Real kBarred = Real(-1e30);

  /// Plane 0 of `values_` holds the projected norms, and the others the correlations.
  Planes<Scalar> correlations(Index signal) const {
    return Planes<Scalar>{values_.data() + stride_, stride_}.from(signal);
  }

  /// The best atom by the values at hand.
  Candidate leader() {
    update();
    if (!best_valid_) best_ = sweep(nullptr);
    best_valid_ = true;
    return ranking_.best(best_);
  }

  /// As in PrecisionMonitor, for the values that `leader` has left.
  Index doubt(const Candidate& best, Real slack) {
    return monitor_.doubt(ranking_, best, best_.least_norm, slack);
  }

  RoundingErrors rounding_errors() const {
    return RoundingErrors::of_recurrences<Real>(fit_.factor().trace(),
                                                source_.traits().rounding_energy);
  }

  /// For an atom outside the support that has been multiplied by the factor, but whose entry on the
  /// diagonal stays as it was claimed.
  void rescale_values(Index atom, Real factor) {
    if (values_[atom] > kBarred / 2)
      values_[atom] = diagonal_[atom] - (factor * factor * (diagonal_[atom] - values_[atom]));
    for (Index signal = 0; signal < signals_; ++signal)
      correlations(signal).set(atom, factor * correlations(signal).get(atom));
    best_valid_ = false;
  }

  bool is_zero(Index atom) const { return diagonal_[atom] == 0; }

  /// Counts the changes of the values, so that a subclass can tell when its findings are stale.
  Index sweeps() const { return sweeps_; }

  GramSource<Scalar>& source_;
  SupportFit<Scalar>& fit_;

 private:
  virtual void correlations_refreshed() {}
  virtual void move_applied(const Move<Scalar>& /*move*/) {}

  /// The chunks before this atom have no tie with the best one.
  Index first_contested(const Candidate& best) const {
    if (!ranking_.selection.is_built_in()) return 0;
    const auto close = [&](const Best& winner) { return winner.score >= kMostTied * best.score; };
    return (std::ranges::find_if(winners_, close) - winners_.begin()) * kProductChunk;
  }

  void apply_queue() {
    for (Index i = 0; i < waiting_; ++i) {
      const Move<Scalar>& move = queue_[i];
      values_[move.atom] = move.adds ? kBarred : 0;
      for (Index signal = 0; signal < signals_; ++signal) {
        correlations(signal).set(move.atom, 0);
      }
      move_applied(move);
      best_ = sweep(&move);
      best_valid_ = true;
    }
    waiting_ = 0;
  }

  /// rho = diag(G) - sum of |G w|^2 over the columns w of the factor.
  void rebuild_norms() {
    source_.diagonal(diagonal_.data());
    std::copy_n(diagonal_.data(), size_, values_.data());
    std::fill(values_.data() + size_, values_.data() + stride_, kBarred);
    for (const Index atom : ranking_.selection.excluded()) values_[atom] = kBarred;
    for (const Index atom : fit_.support()) values_[atom] = kBarred;
    Move<Scalar>& move = queue_[0];
    move.adds = true;
    move.steps.assign(signals_, Scalar{0});
    for (Index j = 0; j < fit_.size(); ++j) {
      team_.poll();
      move.atoms.assign(fit_.support().begin(), fit_.support().begin() + j + 1);
      move.direction.assign(fit_.factor().column(j), fit_.factor().column(j) + j + 1);
      sweep(&move);
    }
    norms_valid_ = true;
  }

  /// The steps as the kernel wants them: c -= s u, one row of weights for each plane of c.
  void unpack_steps(const Move<Scalar>& move) {
    Real* out = steps_.data();
    for (const Scalar step : move.steps) {
      *out++ = -std::real(step);
      if constexpr (kIsComplex<Scalar>) {
        *out++ = step.imag();
        *out++ = -step.imag();
        *out++ = -step.real();
      }
    }
  }

  Best sweep(const Move<Scalar>* move) { return sweep(move, values_.data(), ranking_.selection); }

  Best sweep(const Move<Scalar>* move, Real* values, const Selection& selection) {
    ++sweeps_;
    ranking_.values.least_norm = fit_.norm_floor();
    ranking_.values.least_energy =
        static_cast<Real>(source_.traits().rounding_energy) / static_cast<Real>(4 + size_);
    if (move != nullptr) unpack_steps(*move);
    product_.by_chunks(move, ranking_, planes_ + 1, [&](Index first, Index count, auto update) {
      winners_[first / kProductChunk] = kernels_.sweep({
          .correlation = values + stride_ + first,
          .correlation_stride = stride_,
          .correlation_planes = planes_,
          .projected_norm = values + first,
          .update = update.data,
          .update_stride = update.stride,
          .update_planes = move != nullptr ? kParts<Scalar> : 0,
          .step = steps_.data(),
          .sign = move != nullptr && move->adds ? Real{-1} : Real{1},
          .norm_floor = ranking_.values.least_norm,
          .energy_floor = ranking_.values.least_energy,
          .by_gain = selection.by_gain(),
          .size = count,
          .positive = selection.positive(),
      });
    });
    Best best{kNone, 0, 1};
    for (Index task = 0; task < std::ssize(winners_); ++task) {
      const Best& winner = winners_[task];
      best.least_norm = std::min(best.least_norm, winner.least_norm);
      if (winner.score > best.score) {
        best = {(task * kProductChunk) + winner.index, winner.score, best.least_norm};
      }
    }
    return best;
  }

  const kernels::Table<Real>& kernels_ = kernels_for<Scalar>();
  Team& team_;
  PrecisionMonitor<Scalar> monitor_;
  Index size_;
  Index signals_;
  Index stride_;
  Index planes_;
  Buffer<Real> values_;
  Buffer<Real> trial_;
  Buffer<Real> diagonal_;
  MoveProduct<Scalar> product_;
  std::vector<Real> steps_;
  std::vector<Best> winners_;
  std::array<Move<Scalar>, 2> queue_;  // an addition and the removal that may follow it
  Index waiting_ = 0;
  Index sweeps_ = 0;
  Ranking<Real> ranking_;
  Best best_{kNone, 0};
  bool norms_valid_ = false;
  bool correlations_valid_ = false;
  bool best_valid_ = false;
};

}  // namespace lrgreedy
