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
#include <cstring>
#include <vector>

#include "lrgreedy/engine/fit.hpp"

namespace lrgreedy {

template <class Scalar>
class Candidates {
 public:
  using Real = RealOf<Scalar>;
  using Best = kernels::Best<Real>;

  Candidates(GramSource<Scalar>& source, const Fit<Scalar>& fit, Team& team)
      : source_(source),
        fit_(fit),
        team_(team),
        stride_(padded(source.size())),
        planes_(kParts<Scalar> * source.signals()),
        values_((planes_ + 1) * stride_),
        diagonal_(stride_),
        scratch_(team.size() * kParts<Scalar> * kChunk),
        steps_(planes_ * kParts<Scalar>),
        winners_(divide_up(stride_, kChunk)) {
    outlook_.score = [this](Index atom) { return score(atom); };
  }

  Candidates(const Candidates&) = delete;
  Candidates& operator=(const Candidates&) = delete;
  ~Candidates() = default;

  /// `excluded` must outlive the run. Candidates are ranked by gain, or else by |c|.
  void configure(Atoms excluded, bool by_gain) {
    excluded_ = excluded;
    by_gain_ = by_gain;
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
    return best_;
  }

  /// The best atom to add if `removal`, which the fit has only planned, were made.
  Best best_after(const Move<Scalar>& removal) {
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
      correlations_valid_ = true;
      best_valid_ = false;
    }
    if (!norms_valid_) rebuild_norms();
  }

  Scalar correlation(Index signal, Index atom) const { return correlations(signal).get(atom); }
  Real projected_norm(Index atom) const { return values_[atom]; }

  /// G[i,i] - rho[i]
  Real explained(Index atom) const { return diagonal_[atom] - values_[atom]; }

  /// Sets aside an atom found to depend on the support, until a removal frees it.
  void dismiss(Index atom) {
    values_[atom] = 0;
    best_valid_ = false;
  }

 private:
  static constexpr Index kChunk = 1024;

  /// The projected norm of an atom that may not be added. No update brings it near 0.
  static constexpr Real kBarred = Real(-1e30);

  /// Plane 0 of `values_` holds the projected norms, and the others the correlations.
  Planes<Scalar> correlations(Index signal) const {
    return Planes<Scalar>{values_.data() + stride_, stride_}.from(signal);
  }

  double score(Index atom) const {
    if (!(values_[atom] > fit_floor_)) return 0;
    Real energy = 0;
    for (Index plane = 1; plane <= planes_; ++plane)
      energy += abs2(values_[(plane * stride_) + atom]);
    return by_gain_ ? energy / values_[atom] : energy;
  }

  void apply_queue() {
    for (Index i = 0; i < waiting_; ++i) {
      const Move<Scalar>& move = queue_[i];
      values_[move.atom] = move.adds ? kBarred : 0;
      for (Index signal = 0; signal < source_.signals(); ++signal) {
        correlations(signal).set(move.atom, 0);
      }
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
    fit_floor_ = fit_.norm_floor();
    const Real energy_floor = source_.rounding_energy() / static_cast<Real>(4 + source_.size());
    Index cost = planes_ + 1;
    if (move != nullptr) {
      source_.multiply(move->atoms, move->direction.data(), outlook_);
      unpack_steps(*move);
      cost += source_.product_cost();
    }
    team_.run(std::ssize(winners_), cost * stride_, [&](Index task, Index worker) {
      const Index first = task * kChunk;
      const Index count = std::min(kChunk, stride_ - first);
      Planes<Scalar> update = Planes<Scalar>{scratch_.data(), kChunk}.from(worker);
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
      if (winner.score > best.score) best = {(task * kChunk) + winner.index, winner.score};
    }
    return best;
  }

  const kernels::Table<Real>& kernels_ = kernels_for<Scalar>();
  GramSource<Scalar>& source_;
  const Fit<Scalar>& fit_;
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
  Atoms excluded_;
  Outlook outlook_;
  Best best_{kNone, 0};
  Real fit_floor_ = 0;
  bool by_gain_ = true;
  bool norms_valid_ = false;
  bool correlations_valid_ = false;
  bool best_valid_ = false;
};

}  // namespace lrgreedy
