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
#include <vector>

#include "lrgreedy/engine/vigil.hpp"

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
        vigil_(source, fit),
        size_(source.traits().size),
        signals_(source.traits().signals),
        stride_(padded(size_)),
        planes_(kParts<Scalar> * signals_),
        values_((planes_ + 1) * stride_),
        diagonal_(stride_),
        scratch_(team.size() * kParts<Scalar> * kProductChunk),
        steps_(planes_ * kParts<Scalar>),
        winners_(divide_up(stride_, kProductChunk)) {
    outlook_.score = [this](Index atom) { return score(atom); };
    outlook_.next_above = [this](Index atom, double bar) { return next_above(atom, bar); };
  }

  Candidates(const Candidates&) = delete;
  Candidates& operator=(const Candidates&) = delete;
  virtual ~Candidates() = default;

  /// `options` must outlive the run.
  void configure(const Options& options, Vigilance vigilance) {
    vigil_.start(vigilance);
    excluded_ = options.exclude;
    by_gain_ = options.rule != Rule::kOmp;
    positive_ = options.nonneg;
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

  virtual Candidate best() {
    const Best found = leader();
    Candidate best{found.index, found.score};
    best.doubt = doubt(best, 0);
    return best;
  }

  /// As in Fit, after `best`.
  virtual Index first_twin(Index best, Atoms removed) const {
    return first_twin_of<Real>(
        best, removed, fit_.factor().trace(), source_.traits().rounding_energy, [this](Index atom) {
          const bool barred = positive_ && values_[stride_ + atom] < 0;
          return std::pair(barred ? 0 : correlation_energy(atom), values_[atom]);
        });
  }

  /// The best candidates whose projections are not at hand.
  std::vector<Index> unforeseen_leaders() const {
    std::vector<std::pair<double, Index>> heap;  // of negated scores, so the worst is in front
    double bar = 0;
    for (Index atom = next_above(0, bar); atom < size_; atom = next_above(atom + 1, bar)) {
      if (fit_.foresight().find(atom)) continue;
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

  /// The best atom to add if `removal`, which the fit has only planned, were made.
  virtual Candidate best_after(const Move<Scalar>& removal) {
    update();
    std::copy_n(values_.data(), values_.size(), trial_.at_least(values_.size()));
    const Best found = sweep(&removal, trial_.data());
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

  /// How far G[i,i] - rho[i] is from `explained`, the value that the factor gives.
  virtual Real disagreement(Index atom, Real explained) const {
    return std::abs(explained - (diagonal_[atom] - values_[atom]));
  }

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

  Real correlation_energy(Index atom) const {
    Real energy = 0;
    for (Index plane = 1; plane <= planes_; ++plane) {
      energy += abs2(values_[(plane * stride_) + atom]);
    }
    return energy;
  }

  /// The best atom by the values at hand.
  Best leader() {
    update();
    if (!best_valid_) best_ = sweep(nullptr, values_.data());
    best_valid_ = true;
    return best_;
  }

  /// As in Vigil, for the values that `leader` has left.
  Index doubt(const Candidate& best, Real slack) {
    return vigil_.doubt({std::span(values_.data(), size_), best_.faintest, slack, by_gain_}, best,
                        [this](Index atom) { return correlation_energy(atom); });
  }

  /// The first atom from this one on with |c|^2 > slope rho + bar, or else `end`.
  Index first_above(Real slope, Real bar, Index atom, Index end) const {
    const Real* norms = values_.data();
    if (planes_ == 1) return kernels_.first_above(norms + stride_, norms, slope, bar, atom, end);
    while (atom < end && !(correlation_energy(atom) > (slope * norms[atom]) + bar)) ++atom;
    return atom;
  }

  /// The same just after `leader`, whose sweep tells which chunks need no look.
  Index first_rival(Real slope, Real bar, Index atom) const {
    for (; atom < size_; atom = round_up(atom + 1, kProductChunk)) {
      const Best& winner = winners_[atom / kProductChunk];
      const bool judged = winner.faintest > fit_floor_ && bar <= 0 && by_gain_;
      if (judged && winner.score * Real(1.001) < slope + (bar / winner.faintest)) continue;
      const Index end = std::min(size_, round_up(atom + 1, kProductChunk));
      if (const Index found = first_above(slope, bar, atom, end); found < end) return found;
    }
    return size_;
  }

  const Real* projected_norms() const { return values_.data(); }
  bool is_zero(Index atom) const { return diagonal_[atom] == 0; }
  bool by_gain() const { return by_gain_; }

  /// Counts the changes of the values, so that a subclass can tell when its findings are stale.
  Index sweeps() const { return sweeps_; }

  GramSource<Scalar>& source_;
  SupportFit<Scalar>& fit_;

 private:
  virtual void correlations_refreshed() {}
  virtual void move_applied(const Move<Scalar>& /*move*/) {}

  double score(Index atom) const {
    if (!(values_[atom] > fit_floor_) || (positive_ && values_[stride_ + atom] < 0)) return 0;
    return by_gain_ ? correlation_energy(atom) / values_[atom] : correlation_energy(atom);
  }

  Index next_above(Index atom, double bar) const {
    const auto least = static_cast<Real>(bar);
    const auto next = [&](Index from) {
      return first_above(by_gain_ ? least : 0, by_gain_ ? 0 : least, from, size_);
    };
    for (atom = next(atom); atom < size_ && !(score(atom) > bar);) atom = next(atom + 1);
    return atom;
  }

  void apply_queue() {
    for (Index i = 0; i < waiting_; ++i) {
      const Move<Scalar>& move = queue_[i];
      values_[move.atom] = move.adds ? kBarred : 0;
      for (Index signal = 0; signal < signals_; ++signal) {
        correlations(signal).set(move.atom, 0);
      }
      move_applied(move);
      best_ = sweep(&move, values_.data());
      best_valid_ = true;
    }
    waiting_ = 0;
  }

  /// rho = diag(G) - sum of |G w|^2 over the columns w of the factor.
  void rebuild_norms() {
    source_.diagonal(diagonal_.data());
    std::copy_n(diagonal_.data(), size_, values_.data());
    std::fill(values_.data() + size_, values_.data() + stride_, kBarred);
    for (const Index atom : excluded_) values_[atom] = kBarred;
    for (const Index atom : fit_.support()) values_[atom] = kBarred;
    Move<Scalar>& move = queue_[0];
    move.adds = true;
    move.steps.assign(signals_, Scalar{0});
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
    ++sweeps_;
    fit_floor_ = fit_.norm_floor();
    const Real energy_floor =
        static_cast<Real>(source_.traits().rounding_energy) / static_cast<Real>(4 + size_);
    Index cost = planes_ + 1;
    if (move != nullptr) {
      cost += source_.multiply(move->atoms, move->direction.data(), outlook_);
      unpack_steps(*move);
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
    Best best{kNone, 0, 1};
    for (Index task = 0; task < std::ssize(winners_); ++task) {
      const Best& winner = winners_[task];
      best.faintest = std::min(best.faintest, winner.faintest);
      if (winner.score > best.score) {
        best = {(task * kProductChunk) + winner.index, winner.score, best.faintest};
      }
    }
    if (!positive_) return best;
    const Candidate positive =
        best_positive(values + stride_, values, size_, fit_floor_, energy_floor, by_gain_);
    return {positive.index, static_cast<Real>(positive.score), best.faintest};
  }

  const kernels::Table<Real>& kernels_ = kernels_for<Scalar>();
  Team& team_;
  Vigil<Scalar> vigil_;
  Index size_;
  Index signals_;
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
  Index sweeps_ = 0;
  Atoms excluded_;
  Outlook outlook_;
  Best best_{kNone, 0};
  Real fit_floor_ = 0;
  bool by_gain_ = true;
  bool positive_ = false;
  bool norms_valid_ = false;
  bool correlations_valid_ = false;
  bool best_valid_ = false;
};

}  // namespace lrgreedy
