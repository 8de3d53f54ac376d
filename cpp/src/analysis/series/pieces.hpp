// A local search over the cuts of a spline: additions, removals and relocations. A move counts with
// all pieces fitted again, and one pass over the series prices a move in each of them.
#pragma once

#include <algorithm>
#include <optional>

#include "analysis/series/quadratic.hpp"
#include "analysis/series/series.hpp"

namespace lrgreedy {

template <int D>
class Pieces {
 public:
  struct Offer {
    double change;  ///< of the rss
    Cut cut;        ///< for a removal, `place` counts the cuts
  };

  Pieces(Team& team, const Samples& samples, const SeriesGoal& goal)
      : team_(team), samples_(samples), n_(samples.size()), c_(samples.channels), goal_(goal) {}

  const std::vector<Cut>& cuts() const { return cuts_; }
  Index size() const { return std::ssize(cuts_); }
  Index last_cut() const { return n_ - std::max<Index>(D, goal_.min_length); }
  double rss() const { return rss_; }

  /// Leaves out those that would make a piece too short.
  void assign(std::vector<Cut> cuts) {
    team_.poll();
    std::ranges::stable_sort(cuts, {}, &Cut::place);
    cuts_.clear();
    for (const Cut& cut : cuts) {
      if (cut.place >= bound(size()) + goal_.min_length && cut.place <= last_cut()) {
        cuts_.push_back(cut);
      }
    }
    after_.assign((size() + 2) * c_, Side{});
    rss_ = 0;
    for (Index channel = 0; channel < c_; ++channel) {
      Side side;
      for (Index j = size(); j >= 0; --j) {
        side = side.released(offset(j + 1));
        for (Index t = bound(j + 1) - 1; t >= bound(j); --t) retreat(side, t, channel);
        after_[(j * c_) + channel] = side;
      }
      rss_ += side.least();
    }
  }

  /// The best new cut of each piece, where it gains more than rounding. The best come first.
  std::vector<Offer> additions() {
    std::vector<Offer> offers;
    std::vector<Side> before(c_);
    for (Index j = 0; j <= size(); ++j) {
      const Offer offer = best_cut(before, j, j + 1);
      if (-offer.change > significant()) offers.push_back(offer);
      pass_cut(before, j);
    }
    std::ranges::stable_sort(offers, {}, &Offer::change);
    return offers;
  }

  /// The cheapest come first.
  std::vector<Offer> removals() const {
    std::vector<Offer> offers;
    for (Index j = 0; j < size(); ++j) offers.push_back({-rss_, {j}});
    for (Index channel = 0; channel < c_; ++channel) {
      const std::vector<Side> before = sides_before(channel);
      for (Index j = 0; j < size(); ++j) {
        offers[j].change += before[j].joined(after_[((j + 1) * c_) + channel]);
      }
    }
    std::ranges::stable_sort(offers, {}, &Offer::change);
    return offers;
  }

  /// Adds or removes, many at a time, until there are k cuts or no more is of use.
  void resize(Index k) {
    while (size() < k && rss_ > goal_.enough) {
      const std::vector<Offer> offers = additions();
      if (offers.empty()) return;
      std::vector<Cut> cuts = cuts_;
      double hoped = rss_;
      for (const auto& [change, cut] : offers) {
        if (std::ssize(cuts) == k || change > kCompanyShare * offers[0].change ||
            hoped <= goal_.enough)
          break;
        cuts.push_back(cut);
        hoped += change;
      }
      assign(cuts);
    }
    while (size() > k) remove(divide_up(size() - k, 2), std::numeric_limits<double>::infinity());
  }

  /// Removes the cuts that explain only rounding errors.
  void prune() {
    while (remove(size(), significant())) {
    }
  }

  /// Moves each cut to its best place between its neighbours, until that gains next to nothing.
  void relocate(int most_sweeps) {
    for (int sweep = 0; sweep < most_sweeps; ++sweep) {
      const double start = rss_;
      const std::vector<Cut> old = cuts_;
      std::vector<Side> before(c_);
      for (Index j = 0; j < size(); ++j) {
        const Offer offer = best_cut(before, j, j + 2);
        if (-offer.change > significant()) {
          cuts_[j] = offer.cut;
          rss_ += offer.change;
        }
        pass_cut(before, j);
      }
      if (cuts_ == old) return;
      assign(cuts_);
      if (rss_ > start * (1 - kSettledShare)) return;
    }
  }

  /// For each cut, the first and the last place at which the rss is within `margin` of its own.
  std::vector<Index> intervals(double margin) {
    std::vector<Index> found;
    std::vector<Side> before(c_);
    for (Index j = 0; j < size(); ++j) {
      Index low = cuts_[j].place;
      Index high = low;
      scan(before, j, j + 2, [&](const Offer& offer) {
        if (offer.change > margin) return;
        low = std::min(low, offer.cut.place);
        high = std::max(high, offer.cut.place);
      });
      found.insert(found.end(), {low, high});
      pass_cut(before, j);
    }
    return found;
  }

  SeriesFit fit() const {
    std::vector<double> x(samples_.y.size());
    std::vector<double> lines(3 * (size() + 1) * c_);
    for (Index channel = 0; channel < c_; ++channel) {
      const std::vector<Side> before = sides_before(channel);
      typename Side::State state{};
      for (Index j = size(); j >= 0; --j) {
        before[j].solve_across(state, j == size() ? D : 1, offset(j + 1));
        const Index end = bound(j + 1);
        std::ranges::copy(
            std::array{samples_.time(end - 1) + samples_.step(end), state[D - 1], state[0]},
            &lines[3 * ((j * c_) + channel)]);
        // Compensated sums, or the errors would grow with the length to the power of the order.
        typename Side::State lost{};
        for (Index t = bound(j + 1) - 1; t >= bound(j); --t) {
          for (int i = 1; i < D; ++i) {
            const double step = lost[i] - (samples_.step(t + 1) * state[i - 1]);
            const double sum = state[i] + step;
            lost[i] = step - (sum - state[i]);
            state[i] = sum;
          }
          x[(t * c_) + channel] = state[D - 1];
        }
      }
    }
    return {cuts_, std::move(x), std::move(lines)};
  }

 private:
  using Side = Quadratic<D>;

  /// A cut joins in the same round as the best one if it gains this share of what that does.
  static constexpr double kCompanyShare = 1.0 / 8;

  /// A sweep that gains less than this share of the rss is the last.
  static constexpr double kSettledShare = 1e-6;

  /// Lines that meet within this share of a step from a sample meet at it.
  static constexpr double kAtSample = 1e-9;

  /// Cuts stood in for each other if they lose so many times more together than singly.
  static constexpr double kMostExcess = 4;

  /// Where piece j starts.
  Index bound(Index j) const { return j == 0 ? 0 : j > size() ? n_ : cuts_[j - 1].place; }
  double offset(Index j) const { return j == 0 || j > size() ? 0 : cuts_[j - 1].offset; }

  /// A change of the rss that rounding does not explain.
  double significant() const {
    const double negligible = goal_.negligible;
    return rss_ <= negligible ? negligible / static_cast<double>(size() + 1)
                              : kSignificantShare * rss_;
  }

  void advance(Side& side, Index t, Index channel) const {
    side.observe(samples_.value(t, channel), samples_.weight(t));
    side.move(samples_.step(t + 1));
  }

  void retreat(Side& side, Index t, Index channel) const {
    side.move(-samples_.step(t + 1));
    side.observe(samples_.value(t, channel), samples_.weight(t));
  }

  /// At the end of each piece.
  std::vector<Side> sides_before(Index channel) const {
    std::vector<Side> sides;
    Side side;
    for (Index j = 0; j <= size(); ++j) {
      for (Index t = bound(j); t < bound(j + 1); ++t) advance(side, t, channel);
      sides.push_back(side);
      side = side.released(offset(j + 1));
    }
    return sides;
  }

  /// After a scan from piece j, gives the sides at the start of the next one.
  void pass_cut(std::vector<Side>& before, Index j) const {
    const Side* sides = &trail_[(bound(j + 1) - bound(j)) * c_];
    for (Index channel = 0; channel < c_; ++channel) {
      before[channel] = sides[channel].released(offset(j + 1));
    }
  }

  /// Offers every single cut between two bounds. Leaves the sides before each place in `trail_`.
  template <class Take>
  void scan(const std::vector<Side>& before, Index from, Index to, const Take& take) {
    const Index first = bound(from);
    const Index end = bound(to);
    if (std::ssize(trail_) <= (end - first) * c_) trail_.resize((end - first + 1) * c_);
    sides_.resize(c_);
    for (Index channel = 0; channel < c_; ++channel) {
      Side side = before[channel];
      for (Index t = first; t < end; ++t) {
        advance(side, t, channel);
        trail_[((t + 1 - first) * c_) + channel] = side;
      }
      sides_[channel] = after_[(to * c_) + channel].released(offset(to));
    }
    for (Index t = end - 1; t >= first + goal_.min_length; --t) {
      for (Index channel = 0; channel < c_; ++channel) retreat(sides_[channel], t, channel);
      if (t > std::min(end - goal_.min_length, last_cut())) continue;
      const Side* left = &trail_[(t - first) * c_];
      const auto offer = [&](double offset) {
        double rss = 0;
        for (Index i = 0; i < c_; ++i) rss += left[i].joined_at_cut(sides_[i], offset);
        take(Offer{rss - rss_, {t, offset}});
      };
      offer(0);
      if (const auto offset = crossing(left, samples_.step(t))) offer(*offset);
    }
  }

  /// Where the free lines of both sides come nearest, if that is within the step before the place.
  std::optional<double> crossing(const Side* left, double step) const {
    if (D != 2 || !goal_.between_samples) return std::nullopt;
    double product = 0;
    double square = 0;
    for (Index channel = 0; channel < c_; ++channel) {
      typename Side::State one{};
      typename Side::State other{};
      left[channel].solve_across(one, D, 0);
      sides_[channel].solve_across(other, D, 0);
      product += (other[D - 1] - one[D - 1]) * (other[0] - one[0]);
      square += abs2(other[0] - one[0]);
    }
    if (product <= kAtSample * step * square || product >= (1 - kAtSample) * step * square)
      return {};
    return product / square;
  }

  Offer best_cut(const std::vector<Side>& before, Index from, Index to) {
    Offer best{std::numeric_limits<double>::infinity(), {kNone}};
    scan(before, from, to, [&](const Offer& offer) {
      if (offer.change <= best.change) best = offer;
    });
    return best;
  }

  /// Removes up to `count` cheap cuts, but no two neighbours: each may stand in for the other.
  /// Across gaps so may others, and then fewer go.
  bool remove(Index count, double most_loss) {
    const std::vector<Offer> offers = removals();
    const std::vector<Cut> old = cuts_;
    for (const double old_rss = rss_, slack = significant();; count /= 2) {
      std::vector<bool> gone(old.size() + 2, false);
      double expected = 0;
      for (const auto& [loss, cut] : std::span(offers).first(count)) {
        const Index j = cut.place;
        gone[j + 1] = loss <= most_loss && !gone[j] && !gone[j + 2];
        if (gone[j + 1]) expected += std::max(loss, slack);
      }
      std::vector<Cut> kept;
      for (Index j = 0; j < std::ssize(old); ++j) {
        if (!gone[j + 1]) kept.push_back(old[j]);
      }
      if (kept == old) return false;
      assign(kept);
      if (count == 1 || rss_ - old_rss <= kMostExcess * expected) return true;
    }
  }

  Team& team_;
  const Samples& samples_;
  Index n_;
  Index c_;
  const SeriesGoal& goal_;
  std::vector<Cut> cuts_;
  std::vector<Side> after_;  ///< at the start of each piece, and empty ones at the end
  std::vector<Side> trail_;
  std::vector<Side> sides_;  ///< after the place of a scan
  double rss_ = 0;
};

}  // namespace lrgreedy
