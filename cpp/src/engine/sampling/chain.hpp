// The rule that samples supports: tempered flips (Zanella and Roberts, 2019).
//
// With q the chance of an atom given all others, it flips at the rate (q + t) / P(its present
// state), so even a sure member leaves often, and one that correlates with it gets its turn. A
// state counts for the time that it lasts. An atom that joins draws its scale. The moves of `Leaps`
// come at a rate of their own.
//
// The size would wander slowly. So a chain either grows or shrinks, and turns round at the rate by
// which the other direction's flips outweigh its own (Turitsyn, Chertkov and Vucelja, 2011).
#pragma once

#include <bit>
#include <numeric>

#include "engine/sampling/leaps.hpp"
#include "engine/sampling/tally.hpp"

namespace lrgreedy {

template <class Wide>
class Chain {
 public:
  /// `start` has the free atoms of the first support. Some chains then make one of the `exchanges`,
  /// so that they disagree if they cannot get back.
  Chain(GramSource<Wide>& source, Team& team, const SupportModel& model, const Sampling& sampling,
        Index number, Index draws, const Deadline& deadline)
      : model_(model),
        exchanges_(sampling.exchanges),
        state_(source, team, model),
        weigher_(state_, model),
        random_(sampling.seed, 2 * number),
        leaps_(source, team, model, state_, weigher_, random_),
        tally_(source, state_.atoms(), draws, Random(sampling.seed, (2 * number) + 1)),
        odds_(state_.atoms()) {
    tempering_ = kTempering / std::max(weigher_.is_free().sum(), kTempering);
    std::vector<Member> members;
    for (const Atoms atoms : {model.include, sampling.start}) {
      for (const Index atom : atoms) members.push_back({atom, 0});
    }
    state_.restart(members, model.ridge, &deadline, std::ssize(model.include));
    for (int round = 0; round < 2 && !model.knows_ridge(); ++round) {
      if (round == 0 || !deadline.passed()) leaps_.redraw_scales(true, &deadline);
    }
    if (number % 2 == 1 && !exchanges_.empty() && !deadline.passed()) {
      leaps_.exchange(exchanges_[number / 2 % std::ssize(exchanges_)], true);
    }
  }

  Tally<Wide>& tally() { return tally_; }

  /// Counts every support by its posterior, in place of any steps. The ridge must be known, and the
  /// start empty.
  void enumerate() {
    for (Index atom = 0; atom < state_.atoms(); ++atom) {
      if (weigher_.is_free()[atom] > 0) free_.push_back(atom);
    }
    const auto visit_all = [&](const auto& visit) {
      for (std::size_t code = 1; code <= std::size_t{1} << free_.size(); ++code) {
        visit(leaps_.log_density());
        if (free_.empty()) return;
        // Gray's code: each support differs from the last by one atom, and the first comes again.
        const Index atom = free_[std::min<std::size_t>(std::countr_zero(code), free_.size() - 1)];
        state_.has(atom) ? state_.remove(atom) : state_.add({atom, 0});
        age();
      }
    };
    double top = -std::numeric_limits<double>::infinity();
    double total = 0;
    visit_all([&](double density) {
      if (density > top) total *= std::exp(std::exchange(top, density) - density);
      total += std::exp(density - top);
    });
    tally_.expect(total);
    visit_all([&](double density) {
      const double weight = std::exp(std::min(density - top, 1.0));
      if (weight < 1e-15) return;
      for (const Member& member : state_.members()) tally_.chances[member.atom] += weight;
      tally_.add(state_.fit(), state_.noise_variance(), model_.spread, weight);
    });
  }

  /// Counts the present state, and leaves it.
  void step() {
    const Eigen::ArrayXf& is_free = weigher_.is_free();
    free_.clear();
    for (const Member& member : state_.members()) {
      if (is_free[member.atom] > 0) free_.push_back(member.atom);
    }
    const Atoms free = free_;
    const std::span<const double> prior = model_.log_odds;
    const float one = weigher_.find(free.size() < prior.size() ? prior[free.size()] : 0,
                                    free.empty() ? 0 : -prior[free.size() - 1], odds_);
    rates_ = ((1 + tempering_) * odds_) + (tempering_ * one * is_free);
    leaving_.clear();
    for (const Index atom : free) {
      rates_[atom] = 0;
      leaving_.push_back((tempering_ * odds_[atom]) + ((1 + tempering_) * one));
    }
    const double of_growing = rates_.sum();
    const double of_shrinking = std::accumulate(leaving_.begin(), leaving_.end(), 0.0);
    const double of_leaping = one;
    const double total = std::max(of_growing, of_shrinking) + of_leaping;

    double rest = random_.uniform() * total;
    const bool turns = rest >= of_leaping + (grows_ ? of_growing : of_shrinking);
    if (turns) {
      grows_ = !grows_;
      rest = random_.uniform() * total;
    }
    count(free, one, (turns ? 2 : 1) * (one / total));
    rest -= of_leaping;
    if (rest < 0) {
      leap();
    } else if (!grows_) {
      if (const Index place = pick(leaving_, rest); place != kNone) state_.remove(free[place]);
    } else if (const Index atom = pick({rates_.data(), rates_.data() + rates_.size()}, rest);
               atom != kNone) {
      state_.add({atom, pick_by_logarithms(weigher_.by_scale(atom), random_)});
    }
    age();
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
    chances_ = odds_ / (odds_ + one);
    for (const Index atom : free) chances_[atom] = one / (odds_[atom] + one);
    for (Index atom = 0; atom < chances_.size(); ++atom)
      tally_.chances.data()[atom] += weight * chances_.data()[atom];
    tally_.add(state_.fit(), state_.noise_variance(), model_.spread, weight);
  }

  /// Each costs about a flip for each column of the support, as often as each member leaves.
  void leap() {
    const double choice = random_.uniform();
    if (choice >= 0.5 && !exchanges_.empty()) {
      const auto place =
          static_cast<std::size_t>((2 * choice - 1) * static_cast<double>(exchanges_.size()));
      leaps_.exchange(exchanges_[std::min(place, exchanges_.size() - 1)], false);
    } else if (choice < 0.5 && !model_.knows_ridge()) {
      choice < 0.1 ? leaps_.redraw_scales(false) : leaps_.shift_ridge();
    } else if (!model_.knows_ridge() && !model_.include.empty()) {
      redraw_included();
    }
  }

  /// They never flip.
  void redraw_included() {
    const auto place =
        static_cast<std::size_t>(random_.uniform() * static_cast<double>(model_.include.size()));
    const Index atom = model_.include[std::min(place, model_.include.size() - 1)];
    state_.remove(atom);
    state_.add({atom, pick_by_logarithms(weigher_.by_scale(atom), random_)});
  }

  void age() {
    if (++age_ <= kMostAge + (8 * state_.fit().size())) return;
    state_.restart(state_.members(), state_.ridges()[0]);
    age_ = 0;
  }

  const SupportModel& model_;
  std::span<const Exchange> exchanges_;
  SupportState<Wide> state_;
  Odds<Wide> weigher_;
  Random random_;
  Leaps<Wide> leaps_;
  Tally<Wide> tally_;
  Eigen::ArrayXf odds_;
  Eigen::ArrayXf rates_;  ///< of joining
  Eigen::ArrayXf chances_;
  std::vector<Index> free_;     ///< members
  std::vector<float> leaving_;  ///< the rate of each of those
  float tempering_ = 0;
  bool grows_ = true;
  Index age_ = 0;
};

}  // namespace lrgreedy
