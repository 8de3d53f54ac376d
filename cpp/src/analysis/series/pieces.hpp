// The moves of the cuts of a series. A move counts with all pieces fitted again, and one pass over
// the series prices a move in each of them.
#pragma once

#include <algorithm>

#include "analysis/series/quadratic.hpp"
#include "analysis/series/series.hpp"

namespace lrgreedy {

template <class Scalar, int D>
class Pieces {
 public:
  struct Offer {
    double change;  ///< of the rss
    Index cut;
    auto operator<=>(const Offer&) const = default;
  };

  Pieces(Team& team, std::span<const Scalar> y, double negligible)
      : team_(team), y_(y), negligible_(negligible) {}

  const std::vector<Index>& cuts() const { return cuts_; }
  Index size() const { return std::ssize(cuts_); }
  Index last_cut() const { return std::ssize(y_) - D; }
  double rss() const { return rss_; }

  void assign(std::vector<Index> cuts) {
    team_.poll();
    std::ranges::sort(cuts);
    cuts.erase(std::unique(cuts.begin(), cuts.end()), cuts.end());
    cuts_ = std::move(cuts);
    after_.assign(size() + 2, Side{});
    for (Index j = size(); j >= 0; --j) {
      Side side = after_[j + 1].released();
      for (Index t = bound(j + 1) - 1; t >= bound(j); --t) retreat(side, t);
      after_[j] = side;
    }
    rss_ = after_[0].least();
  }

  /// The best new cut of each piece, where it gains more than rounding. The best come first.
  std::vector<Offer> additions() {
    std::vector<Offer> offers;
    Side before;
    for (Index j = 0; j <= size(); ++j) {
      const Offer offer = best_cut(before, j, j + 1);
      if (-offer.change > significant()) offers.push_back(offer);
      before = trail_[bound(j + 1) - bound(j)].released();
    }
    std::ranges::sort(offers);
    return offers;
  }

  /// Of each cut, by its position. The cheapest come first.
  std::vector<Offer> removals() const {
    const std::vector<Side> before = sides_before();
    std::vector<Offer> offers;
    for (Index j = 0; j < size(); ++j) {
      offers.push_back({before[j].joined(after_[j + 1], false) - rss_, j});
    }
    std::ranges::sort(offers);
    return offers;
  }

  /// Adds or removes, many at a time, until there are k cuts or no more is of use.
  void resize(Index k) {
    while (size() < k) {
      const std::vector<Offer> offers = additions();
      if (offers.empty()) return;
      std::vector<Index> cuts = cuts_;
      for (const Offer& offer : offers) {
        if (std::ssize(cuts) < k && offer.change <= offers[0].change / 8) cuts.push_back(offer.cut);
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
      const std::vector<Index> old = cuts_;
      Side before;
      for (Index j = 0; j < size(); ++j) {
        const Offer offer = best_cut(before, j, j + 2);
        if (-offer.change > significant()) {
          cuts_[j] = offer.cut;
          rss_ += offer.change;
        }
        before = trail_[cuts_[j] - bound(j)].released();
      }
      if (cuts_ == old) return;
      assign(cuts_);
      if (rss_ > start * (1 - 1e-6)) return;
    }
  }

  std::vector<Scalar> fitted() const {
    const std::vector<Side> before = sides_before();
    std::vector<Scalar> x(y_.size());
    typename Side::State state{};
    for (Index j = size(); j >= 0; --j) {
      before[j].solve(state, j == size() ? D : 1);
      // Compensated sums, or the errors would grow with the length to the power of the order.
      typename Side::State lost{};
      for (Index t = bound(j + 1) - 1; t >= bound(j); --t) {
        for (int i = 1; i < D; ++i) {
          const Scalar step = lost[i] - state[i - 1];
          const Scalar sum = state[i] + step;
          lost[i] = step - (sum - state[i]);
          state[i] = sum;
        }
        x[t] = state[D - 1];
      }
    }
    return x;
  }

 private:
  using Side = Quadratic<Scalar, D>;

  /// Where piece j starts.
  Index bound(Index j) const { return j == 0 ? 0 : j > size() ? std::ssize(y_) : cuts_[j - 1]; }

  /// A change of the rss that rounding does not explain.
  double significant() const {
    return rss_ <= negligible_ ? negligible_ / static_cast<double>(size() + 1) : 1e-12 * rss_;
  }

  void advance(Side& side, Index t) const {
    side.observe(y_[t]);
    side.move(1);
  }

  void retreat(Side& side, Index t) const {
    side.move(-1);
    side.observe(y_[t]);
  }

  /// At the end of each piece.
  std::vector<Side> sides_before() const {
    std::vector<Side> sides;
    Side side;
    for (Index j = 0; j <= size(); ++j) {
      for (Index t = bound(j); t < bound(j + 1); ++t) advance(side, t);
      sides.push_back(side);
      side = side.released();
    }
    return sides;
  }

  /// The best single cut between two bounds. Leaves the side before each place in `trail_`.
  Offer best_cut(Side before, Index from, Index to) {
    const Index first = bound(from);
    const Index end = bound(to);
    if (std::ssize(trail_) <= end - first) trail_.resize(end - first + 1);
    for (Index t = first; t < end; ++t) {
      advance(before, t);
      trail_[t + 1 - first] = before;
    }
    Offer best{std::numeric_limits<double>::infinity(), kNone};
    Side after = after_[to].released();
    for (Index t = end - 1; t > first; --t) {
      retreat(after, t);
      const double change = trail_[t - first].joined(after, true) - rss_;
      if (change <= best.change && t <= last_cut()) best = {change, t};
    }
    return best;
  }

  /// Removes up to `count` cheap cuts, but no two neighbours: each may stand in for the other.
  bool remove(Index count, double most_loss) {
    std::vector<bool> gone(size() + 2, false);
    const std::vector<Offer> offers = removals();
    for (const auto& [loss, j] : std::span(offers).first(count)) {
      gone[j + 1] = loss <= most_loss && !gone[j] && !gone[j + 2];
    }
    std::vector<Index> kept;
    for (Index j = 0; j < size(); ++j) {
      if (!gone[j + 1]) kept.push_back(cuts_[j]);
    }
    if (kept == cuts_) return false;
    assign(kept);
    return true;
  }

  Team& team_;
  std::span<const Scalar> y_;
  double negligible_;
  std::vector<Index> cuts_;
  std::vector<Side> after_;  ///< at the start of each piece, and an empty one at the end
  std::vector<Side> trail_;
  double rss_ = 0;
};

}  // namespace lrgreedy
