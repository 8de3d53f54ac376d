// The correlation and the projected norm of every atom, and the best atom to add.
//
// A move with direction d and step s changes them by u = G[:,T] d:
//
//     c -= s u        rho -= |u|^2 for an addition, rho += |u|^2 for a removal
//
// This is the expensive part of a move, so it waits until the next best atom is asked for. The
// last moves of a run never pay for it.
#pragma once

#include <array>
#include <optional>
#include <vector>

#include "lrgreedy/engine/fit.hpp"
#include "lrgreedy/engine/screening.hpp"

namespace lrgreedy {

template <class Scalar>
class Candidates {
 public:
  using Real = RealOf<Scalar>;
  using Best = kernels::Best<Real>;

  Candidates(GramSource<Scalar>& source, Fit<Scalar>& fit, Team& team)
      : source_(source),
        fit_(fit),
        team_(team),
        stride_(padded(source.size())),
        planes_(kParts<Scalar> * source.signals()),
        values_((planes_ + 1) * stride_),
        diagonal_(stride_),
        scratch_(team.size() * kParts<Scalar> * kProductChunk),
        steps_(planes_ * kParts<Scalar>),
        winners_(divide_up(stride_, kProductChunk)) {
    outlook_.score = [this](Index atom) { return score(atom); };
  }

  Candidates(const Candidates&) = delete;
  Candidates& operator=(const Candidates&) = delete;
  ~Candidates() = default;

  /// `excluded` must outlive the run. Candidates are ranked by gain, or else by |c|.
  void configure(Atoms excluded, bool by_gain) {
    excluded_ = excluded;
    by_gain_ = by_gain;
    if (source_.product_error() == 0) return;
    screening_.emplace(source_.size(), source_.product_error());
    initial_ = {initial_values_.at_least(planes_ * stride_), stride_};
    source_.correlate(0, {}, nullptr, initial_);
  }

  void expect_additions(Index count) { outlook_.additions_left = count; }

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

  Best best() {
    update();
    if (!best_valid_) best_ = sweep(nullptr, values_.data());
    best_valid_ = true;
    if (screening_ && !confirmed_ && !confirm_best()) return best();
    return best_;
  }

  /// The best candidates whose projections are not at hand.
  std::vector<Index> unforeseen_leaders() const {
    std::vector<std::pair<double, Index>> heap;  // of negated scores, so the worst is in front
    double bar = 0;
    for (Index atom = 0, size = source_.size(); atom < size; ++atom) {
      if (correlation_energy(atom) <= (by_gain_ ? bar * values_[atom] : bar)) continue;  // quickly
      if (score(atom) <= bar || fit_.foresight().find(atom)) continue;
      heap.emplace_back(-score(atom), atom);
      std::ranges::push_heap(heap);
      if (std::ssize(heap) <= Foresight<Scalar>::kBlock) continue;
      std::ranges::pop_heap(heap);
      heap.pop_back();
      bar = -heap.front().first;
    }
    std::vector<Index> leaders;
    for (const auto& entry : heap) leaders.push_back(entry.second);
    return leaders;
  }

  bool screened() const { return screening_.has_value(); }

  /// Ends screening.
  void make_exact() {
    if (!screening_) return;
    screening_.reset();
    source_.make_exact();
    source_.expect(fit_.support());
    invalidate();
  }

  /// The best atom to add if `removal`, which the fit has only planned, were made.
  Best best_after(const Move<Scalar>& removal) {
    make_exact();
    update();
    std::copy_n(values_.data(), values_.size(), trial_.at_least(values_.size()));
    return sweep(&removal, trial_.data());
  }

  /// Brings the values that the accessors below read up to date with the fit.
  void update() {
    apply_queue();
    if (!correlations_valid_) {
      for (Index signal = 0; signal < source_.signals(); ++signal) {
        team_.poll();
        source_.correlate(signal, fit_.support(), fit_.coefficients(signal), correlations(signal));
      }
      if (screening_) screening_->refreshed(fit_.energy());
      correlations_valid_ = true;
      best_valid_ = false;
    }
    if (!norms_valid_) rebuild_norms();
  }

  /// c[atom], or c0[atom] while screened.
  Scalar correlation(Index signal, Index atom) const {
    return (screening_ ? initial_ : correlations(signal)).get(atom);
  }
  Real norm_error() const { return screening_ ? screening_->norm_error(fit_) : 0; }
  Real projected_norm(Index atom) const { return values_[atom]; }

  /// G[i,i] - rho[i]
  Real explained(Index atom) const { return diagonal_[atom] - values_[atom]; }

  /// Sets aside an atom found to depend on the support, until a removal frees it.
  void dismiss(Index atom) {
    make_exact();
    update();
    values_[atom] = 0;
    best_valid_ = false;
  }

 private:
  /// The projected norm of an atom that may not be added. No update brings it near 0.
  static constexpr Real kBarred = Real(-1e30);

  /// Plane 0 of `values_` holds the projected norms, and the others the correlations.
  Planes<Scalar> correlations(Index signal) const {
    return Planes<Scalar>{values_.data() + stride_, stride_}.from(signal);
  }

  Real correlation_energy(Index atom) const {
    Real energy = 0;
    for (Index plane = 1; plane <= planes_; ++plane) {
      energy += abs2(values_[(plane * stride_) + atom]);
    }
    return energy;
  }

  double score(Index atom) const {
    if (!(values_[atom] > fit_floor_)) return 0;
    return by_gain_ ? correlation_energy(atom) / values_[atom] : correlation_energy(atom);
  }

  /// Turns the rough best into the true one, or else makes the values more exact and returns false.
  bool confirm_best() {
    const bool few = find_contenders(screening_->appraisals_left(fit_.size()));
    if (!few && screening_->may_refresh()) {
      invalidate_correlations();
      return false;
    }
    confirmed_ = few && (contenders_.size() == 1 || appraise_contenders());
    if (!confirmed_) make_exact();
    return confirmed_;
  }

  /// Lists the atoms that may be the best. Returns false if they are more than `most`.
  bool find_contenders(Index most) {
    if (best_.index == kNone) return false;
    const Real leader = std::sqrt(correlation_energy(best_.index));
    const Real error = std::max(screening_->correlation_error(), leader * kEpsilon<Scalar>);
    // An appraisal finds c by a subtraction from c0, which must leave enough digits.
    const bool resolved = fit_.energy() * kEpsilon<Scalar> > 16 * source_.rounding_energy();
    if (!resolved || leader <= 2 * error) return false;
    const Real slack = norm_error();
    const Real least = abs2(leader - error) / (by_gain_ ? values_[best_.index] + slack : 1);
    // (|c| + error)^2 <= factor |c|^2 + offset, with equality for the leader.
    const Real factor = 1 + (error / leader);
    const Real offset = error * (error + leader);
    const Real* norms = values_.data();
    const Planes<Scalar> correlation = correlations(0);
    const Real slope = by_gain_ ? least : 0;
    const Real bar = (by_gain_ ? -least * slack : least) - offset;
    contenders_.clear();
    for (Index atom = 0, size = source_.size(); atom < size; ++atom) {
      if (factor * abs2(correlation.get(atom)) < (slope * norms[atom]) + bar) continue;
      if (norms[atom] < kBarred / 2 || diagonal_[atom] == 0) continue;
      contenders_.push_back(atom);
      if (std::ssize(contenders_) > std::max(most, Index{1})) return false;
    }
    return true;
  }

  /// Returns false if one of them is too close to the support to be judged this way.
  bool appraise_contenders() {
    screening_->count_appraisals(std::ssize(contenders_));
    best_ = {kNone, 0};
    for (const Index atom : contenders_) {
      const auto [correlation, norm] = fit_.appraise(atom, initial_.get(atom));
      if (!(norm > fit_floor_)) continue;
      if (norm < norm_error()) return false;
      const Real exact = by_gain_ ? abs2(correlation) / norm : abs2(correlation);
      if (exact > best_.score) best_ = {atom, exact};
    }
    return best_.index != kNone;
  }

  void apply_queue() {
    for (Index i = 0; i < waiting_; ++i) {
      const Move<Scalar>& move = queue_[i];
      values_[move.atom] = move.adds ? kBarred : 0;
      for (Index signal = 0; signal < source_.signals(); ++signal) {
        correlations(signal).set(move.atom, 0);
      }
      if (screening_) screening_->note(move);
      best_ = sweep(&move, values_.data());
      best_valid_ = true;
    }
    waiting_ = 0;
  }

  /// rho = diag(G) - sum of |G w|^2 over the columns w of the factor.
  void rebuild_norms() {
    source_.diagonal(diagonal_.data());
    std::copy_n(diagonal_.data(), source_.size(), values_.data());
    std::fill(values_.data() + source_.size(), values_.data() + stride_, kBarred);
    for (const Index atom : excluded_) values_[atom] = kBarred;
    for (const Index atom : fit_.support()) values_[atom] = kBarred;
    Move<Scalar>& move = queue_[0];
    move.adds = true;
    move.steps.assign(source_.signals(), Scalar{0});
    for (Index j = 0; j < fit_.size(); ++j) {
      team_.poll();
      move.atoms.assign(fit_.support().begin(), fit_.support().begin() + j + 1);
      move.direction.assign(fit_.factor().column(j), fit_.factor().column(j) + j + 1);
      sweep(&move, values_.data());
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

  Best sweep(const Move<Scalar>* move, Real* values) {
    confirmed_ = false;
    fit_floor_ = fit_.norm_floor();
    const Real energy_floor = source_.rounding_energy() / static_cast<Real>(4 + source_.size());
    Index cost = planes_ + 1;
    if (move != nullptr) {
      source_.multiply(move->atoms, move->direction.data(), outlook_);
      unpack_steps(*move);
      cost += source_.product_cost();
    }
    team_.run(std::ssize(winners_), cost * stride_, [&](Index task, Index worker) {
      const Index first = task * kProductChunk;
      const Index count = std::min(kProductChunk, stride_ - first);
      Planes<Scalar> update = Planes<Scalar>{scratch_.data(), kProductChunk}.from(worker);
      if (move != nullptr) update = source_.product(first, count, update);
      winners_[task] = kernels_.sweep({
          .correlation = values + stride_ + first,
          .correlation_stride = stride_,
          .correlation_planes = planes_,
          .projected_norm = values + first,
          .update = update.data,
          .update_stride = update.stride,
          .update_planes = move != nullptr ? kParts<Scalar> : 0,
          .step = steps_.data(),
          .sign = move != nullptr && move->adds ? Real{-1} : Real{1},
          .norm_floor = fit_floor_,
          .energy_floor = energy_floor,
          .by_gain = by_gain_,
          .size = count,
      });
    });
    Best best{kNone, 0};
    for (Index task = 0; task < std::ssize(winners_); ++task) {
      const Best& winner = winners_[task];
      if (winner.score > best.score) best = {(task * kProductChunk) + winner.index, winner.score};
    }
    return best;
  }

  const kernels::Table<Real>& kernels_ = kernels_for<Scalar>();
  GramSource<Scalar>& source_;
  Fit<Scalar>& fit_;
  Team& team_;
  Index stride_;
  Index planes_;
  Buffer<Real> values_;
  Buffer<Real> trial_;
  Buffer<Real> diagonal_;
  Buffer<Real> scratch_;
  std::vector<Real> steps_;
  std::vector<Best> winners_;
  std::array<Move<Scalar>, 2> queue_;  // an addition and the removal that may follow it
  Index waiting_ = 0;
  std::optional<Screening<Scalar>> screening_;
  Buffer<Real> initial_values_;
  Planes<Scalar> initial_;
  std::vector<Index> contenders_;
  Atoms excluded_;
  Outlook outlook_;
  Best best_{kNone, 0};
  Real fit_floor_ = 0;
  bool by_gain_ = true;
  bool norms_valid_ = false;
  bool correlations_valid_ = false;
  bool best_valid_ = false;
  bool confirmed_ = false;
};

}  // namespace lrgreedy
