// The rule that samples supports: tempered flips (Zanella and Roberts, 2019).
//
// With q the chance of an atom given all others, it flips at the rate (q + t) / P(its present
// state), so even a sure member leaves often, and one that correlates with it gets its turn. A
// state counts for the time that it lasts. The ridge is one more thing that can change, at a rate
// of its own.
//
// The size would wander slowly. So a chain either grows or shrinks, and turns round at the rate by
// which the other direction's flips outweigh its own (Turitsyn, Chertkov and Vucelja, 2011).
#pragma once

#include <numeric>

#include "engine/sampling/neighbours.hpp"
#include "engine/sampling/tally.hpp"

namespace lrgreedy {

template <class Wide>
class Chain {
 public:
  /// `start` has the free atoms of the first support.
  Chain(GramSource<Wide>& source, Team& team, const SupportModel& model, Atoms start,
        std::uint64_t seed, Index number, Index draws)
      : source_(source),
        team_(team),
        model_(model),
        state_(source, team, model),
        random_(seed, 2 * number),
        tally_(source, state_.atoms(), draws, Random(seed, (2 * number) + 1)),
        is_free_(Eigen::ArrayXf::Ones(state_.atoms())),
        odds_(state_.atoms()) {
    for (const Atoms fixed : {model.include, model.exclude}) {
      for (const Index atom : fixed) is_free_[atom] = 0;
    }
    tempering_ = kTempering / std::max(is_free_.sum(), kTempering);
    std::vector<Index> members(model.include.begin(), model.include.end());
    members.insert(members.end(), start.begin(), start.end());
    state_.restart(members, model.ridge);
    for (int round = 0; round < 3 && !model.knows_ridge; ++round) change_ridge();
  }

  Tally<Wide>& tally() { return tally_; }

  /// Counts the present state, and leaves it.
  void step() {
    const Atoms free = state_.members().subspan(model_.include.size());
    const std::span<const double> prior = model_.log_odds;
    const float one = state_.find_odds(free.size() < prior.size() ? prior[free.size()] : 0,
                                       free.empty() ? 0 : -prior[free.size() - 1], odds_.data());
    rates_ = is_free_ * (((1 + tempering_) * odds_) + (tempering_ * one));
    leaving_.clear();
    for (const Index atom : free) {
      rates_[atom] = 0;
      leaving_.push_back((tempering_ * odds_[atom]) + ((1 + tempering_) * one));
    }
    const double of_growing = rates_.sum();
    const double of_shrinking = std::accumulate(leaving_.begin(), leaving_.end(), 0.0);
    // A new ridge costs about a flip for each column of the support.
    const double of_ridge = one * (static_cast<double>(free.size()) + 4) /
                            (static_cast<double>(state_.fit().size()) + 4);
    const double total = std::max(of_growing, of_shrinking) + of_ridge;

    double rest = random_.uniform() * total;
    const bool turns = rest >= of_ridge + (grows_ ? of_growing : of_shrinking);
    if (turns) {
      grows_ = !grows_;
      rest = random_.uniform() * total;
    }
    count(free, one, (turns ? 2 : 1) * (one / total));
    rest -= of_ridge;
    if (rest < 0) {
      if (!model_.knows_ridge) change_ridge();
    } else if (!grows_) {
      if (const Index place = pick(leaving_, rest); place != kNone) state_.remove(free[place]);
    } else if (const Index atom = pick({rates_.data(), rates_.data() + rates_.size()}, rest);
               atom != kNone) {
      state_.add(atom);
    }
    if (++age_ > kMostAge + (8 * state_.fit().size())) restart(state_.ridge());
  }

 private:
  static constexpr float kTempering = 3;  ///< t, times the number of free atoms
  static constexpr Index kMostAge = 256;  ///< flips, whose rounding errors add up

  /// Where the running sum of the rates passes `rest`. Rounding can make that kNone.
  static Index pick(std::span<const float> rates, double rest) {
    constexpr Index kBlock = 32;
    Index i = 0;
    for (; i + kBlock < std::ssize(rates); i += kBlock) {
      const double sum = Eigen::Map<const Eigen::Array<float, kBlock, 1>>(&rates[i]).sum();
      if (rest < sum) break;
      rest -= sum;
    }
    for (; i < std::ssize(rates); ++i) {
      rest -= rates[i];
      if (rest < 0) return i;
    }
    return kNone;
  }

  /// The chances vary less than the visits do, so it is they that are averaged.
  void count(Atoms free, float one, double weight) {
    if (weight < 1e-9 * tally_.weight) return;
    chances_ = is_free_ * odds_ / (odds_ + one);
    for (const Index atom : free) chances_[atom] = one / (odds_[atom] + one);
    for (Index atom = 0; atom < chances_.size(); ++atom)
      tally_.chances.data()[atom] += weight * chances_.data()[atom];
    tally_.add(state_.fit(), state_.noise_variance(), weight);
  }

  /// Metropolis steps in log(ridge). A ridge that is higher by d raises e by
  /// d |z|^2 - d^2 z* inverse(G[T,T] + d I) z.
  void change_ridge() {
    const SupportFit<Wide>& fit = state_.fit();
    const Index size = fit.size();
    const double present = state_.ridge();
    gram_.resize(GroupBlocks<Wide>::triangle(size));
    for (Index i = 0; i < size; ++i) {
      Wide* row = gram_.data() + GroupBlocks<Wide>::triangle(i);
      source_.cross(fit.support().first(i), fit.support()[i], row);
      for (Index j = 0; j < i; ++j) row[j] = conj(row[j]);
    }
    const auto log_density = [&](double ridge) {
      double logarithm = 0;
      cholesky_.start(gram_.data(), size);
      for (Index i = 0; i < size; ++i) {
        team_.poll();
        gram_[GroupBlocks<Wide>::triangle(i) + i] = 1 + ridge;
        const double pivot = std::max(cholesky_.propose(i), ridge);
        cholesky_.take(i, pivot);
        logarithm += std::log(ridge / pivot);
      }
      solved_.assign(fit.coefficients(0), fit.coefficients(0) + size);
      cholesky_.solve(solved_.data());
      const double rise = ridge - present;
      const double change =
          rise * (fit.length(0) - (rise * as_vector(solved_.data(), size).squaredNorm()));
      return (Neighbours<Wide>::kHalf * logarithm) + state_.evidence_of(change) +
             model_.log_prior(ridge);
    };
    double ridge = present;
    double density = log_density(ridge);
    for (const double stride : {10.0, 3.0, 1.0}) {
      const double other = ridge * std::exp(stride * ((2 * random_.uniform()) - 1));
      if (other < kLeastRidge || other > kMostRidge) continue;
      const double of_other = log_density(other);
      if (std::log(random_.uniform()) < of_other - density) {
        ridge = other;
        density = of_other;
      }
    }
    if (ridge != present) restart(ridge);
  }

  void restart(double ridge) {
    state_.restart({state_.members().begin(), state_.members().end()}, ridge);
    age_ = 0;
  }

  GramSource<Wide>& source_;
  Team& team_;
  const SupportModel& model_;
  Neighbours<Wide> state_;
  Random random_;
  Tally<Wide> tally_;
  Eigen::ArrayXf is_free_;  ///< 1 or 0
  Eigen::ArrayXf odds_;
  Eigen::ArrayXf rates_;  ///< of joining
  Eigen::ArrayXf chances_;
  std::vector<float> leaving_;  ///< the rate of each free member
  std::vector<Wide> gram_;      ///< the rows of the lower triangle of G[T,T]
  std::vector<Wide> solved_;
  BlockCholesky<Wide> cholesky_;
  float tempering_ = 0;
  bool grows_ = true;
  Index age_ = 0;
};

}  // namespace lrgreedy
