// The support of a lasso, e(z) / 2 + lambda |z|_1, by coordinate descent for a falling lambda.
//
// It only has to hold most of the true atoms, so the sweeps are few. A step reads one column of G,
// which for atoms that overlap little is short.
#pragma once

#include <algorithm>
#include <functional>

#include "engine/run.hpp"

namespace lrgreedy {

template <class Scalar>
class Lasso {
 public:
  using Wide = WideOf<Scalar>;

  /// c -= step G[:, atom], off the diagonal at least.
  using Subtract = std::function<void(Index atom, Wide step, Wide* c)>;

  Lasso(GramSource<Scalar>& source, const Options& options, Subtract subtract, Team& team)
      : subtract_(std::move(subtract)),
        team_(team),
        n_(source.traits().size),
        diagonal_(n_),
        c_(n_),
        z_(n_),
        kinds_(n_, Kind::kIdle),
        active_(options.include),
        signal_energy_(source.evaluate(0, {}, nullptr, nullptr)) {
    source.diagonal(diagonal_.data());
    std::vector<RealOf<Scalar>> planes(kParts<Scalar> * n_);
    const Planes<Scalar> initial{planes.data(), n_};
    source.correlate(0, {}, nullptr, initial);
    for (Index i = 0; i < n_; ++i) c_[i] = initial.get(i);
    initial_ = c_;
    for (const Index atom : options.exclude) kinds_[atom] = Kind::kBarred;
    for (const Index atom : options.include) kinds_[atom] = Kind::kFree;
  }

  /// The atoms beside `include`, the largest first.
  std::vector<Index> support(const RelaxedGoal& goal) {
    sweep(kSweeps);
    double largest = 0;
    for (Index i = 0; i < n_; ++i) {
      if (kinds_[i] == Kind::kIdle) largest = std::max(largest, abs2(c_[i]));
    }
    const double least = std::sqrt(std::max(goal.gain, kRange * largest));
    for (lambda_ = std::sqrt(largest);
         lambda_ > least && std::ssize(active_) < goal.size && energy() > goal.energy;) {
      lambda_ = std::max(kFall * lambda_, least);
      descend(2);
    }
    descend(kLastRounds);
    std::erase_if(active_, [this](Index atom) { return kinds_[atom] == Kind::kFree; });
    std::ranges::stable_sort(active_, std::greater{}, [this](Index i) { return abs2(z_[i]); });
    active_.resize(std::min(std::ssize(active_), goal.size));
    return active_;
  }

 private:
  enum class Kind : std::uint8_t { kIdle, kActive, kFree, kBarred };

  static constexpr double kFall = 0.8;
  static constexpr double kRange = 1e-8;  ///< of lambda^2
  static constexpr int kSweeps = 20;
  static constexpr int kLastRounds = 12;

  double energy() const {
    double total = signal_energy_;
    for (const Index i : active_) total -= std::real(conj(z_[i]) * (initial_[i] + c_[i]));
    return total;
  }

  /// The strongest atoms go first, which spares most of their look-alikes a step.
  void descend(int rounds) {
    for (int round = 0; round < rounds; ++round) {
      std::vector<Index> waiting;
      for (Index i = 0; i < n_; ++i) {
        if (abs2(c_[i]) > abs2(lambda_) && kinds_[i] == Kind::kIdle) waiting.push_back(i);
      }
      std::ranges::stable_sort(waiting, std::greater{}, [this](Index i) { return abs2(c_[i]); });
      for (const Index atom : waiting) {
        if (step(atom) == 0) continue;
        team_.poll();
        kinds_[atom] = Kind::kActive;
        active_.push_back(atom);
      }
      std::ranges::sort(active_);
      sweep(kSweeps);
      std::erase_if(active_, [this](Index atom) {
        if (kinds_[atom] == Kind::kActive && z_[atom] == Wide{0}) kinds_[atom] = Kind::kIdle;
        return kinds_[atom] == Kind::kIdle;
      });
    }
  }

  void sweep(int count) {
    for (double largest = 1 + lambda_; count > 0 && largest > 1e-3 * lambda_; --count) {
      team_.poll();
      largest = 0;
      for (const Index atom : active_) largest = std::max(largest, step(atom));
    }
  }

  /// Returns its size, or 0 if it is too small to be made.
  double step(Index atom) {
    const double norm = diagonal_[atom];
    if (norm == 0) return 0;
    const Wide own = c_[atom];
    const Wide target = own + (norm * z_[atom]);
    const double size = std::sqrt(abs2(target));
    const double kept = size - (kinds_[atom] == Kind::kFree ? 0 : lambda_);
    const Wide z = kept > 0 ? target * (kept / (size * norm)) : Wide{0};
    const Wide change = z - z_[atom];
    const double length = std::sqrt(abs2(change));
    if (length == 0 || (kept > 0 && length < 1e-4 * lambda_)) return 0;
    subtract_(atom, change, c_.data());
    c_[atom] = own - (norm * change);
    z_[atom] = z;
    return length;
  }

  Subtract subtract_;
  Team& team_;
  Index n_;
  std::vector<RealOf<Scalar>> diagonal_;
  std::vector<Wide> initial_;
  std::vector<Wide> c_;
  std::vector<Wide> z_;
  std::vector<Kind> kinds_;
  std::vector<Index> active_;
  double signal_energy_;
  double lambda_ = 0;
};

}  // namespace lrgreedy
