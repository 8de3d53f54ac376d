#include "analysis/series/series.hpp"

#include "analysis/series/pieces.hpp"
#include "analysis/series/steps.hpp"
#include "base/random.hpp"

namespace lrgreedy {
namespace {

/// An iterated local search. It descends from no cuts, and from too many. The steps of one channel
/// then go to dynamic programming, and all else makes detours through other sizes. More effort
/// continues the same sequence of them.
template <int D>
class SeriesSearch {
 public:
  SeriesSearch(Team& team, const Samples& samples, const SeriesGoal& goal)
      : team_(team),
        samples_(samples),
        goal_(goal),
        deadline_(goal.seconds),
        pieces_(team, samples, goal),
        best_(goal.start) {}

  SeriesFit find() {
    for (k_ = first_size(); k_ < std::min(goal_.k, kChain / samples_.size()); ++k_) improve();
    k_ = goal_.k;
    improve();
    pieces_.assign(best_);
    pieces_.prune();
    SeriesFit fit = pieces_.fit();
    if (goal_.margin > 0) fit.intervals = pieces_.intervals(goal_.margin);
    return fit;
  }

 private:
  static constexpr int kSweeps = 3;
  static constexpr int kSweepsOfBest = 40;
  static constexpr int kPricedRounds = 3;
  static constexpr double kFewestDetours = 4;

  /// Where the pieces have fewer samples than this, the descent starts from every place.
  static constexpr Index kShortPiece = 4;

  // For each unit of effort: the most detours in a row that may fail, and the samples that all of
  // them may visit.
  static constexpr double kFailures = 60;
  static constexpr double kSamples = 3e5;

  // The samples times the largest size up to which each size starts from the one before.
  static constexpr Index kChain = 10'000;

  /// Gaps leave many poor local optima. A search that passes through each size cannot end above
  /// the rss of a smaller one.
  Index first_size() const {
    const bool has_gaps = std::ranges::any_of(samples_.y, [](double y) { return std::isnan(y); });
    return has_gaps && goal_.effort > 0 && goal_.start.empty() ? 1 : goal_.k;
  }

  bool is_over() const {
    return k_ == 0 || least_ <= std::max(goal_.negligible, goal_.enough) || deadline_.passed();
  }

  void improve() {
    try_cuts(best_);
    if (is_over() || (goal_.effort == 0 && !goal_.start.empty())) return;
    if (kShortPiece * k_ < samples_.size()) {
      pieces_.resize(k_ + (k_ / 2) + 2);
    } else {
      std::vector<Cut> all;
      for (Index place = 1; place <= pieces_.last_cut(); ++place) all.push_back({place});
      pieces_.assign(all);
    }
    descend();
    if (goal_.effort == 0 || is_over()) return;
    const bool are_plain_steps = D == 1 && samples_.channels == 1 && goal_.min_length == 1;
    are_plain_steps ? program() : make_detours();
  }

  /// Returns whether it found a better fit.
  bool descend() {
    pieces_.relocate(1);
    pieces_.resize(k_);
    if (!deadline_.passed()) pieces_.relocate(kSweeps);
    if (!(pieces_.rss() < least_ * (1 - kSignificantShare))) return false;
    if (goal_.effort > 0 && !deadline_.passed()) pieces_.relocate(kSweepsOfBest);
    least_ = pieces_.rss();
    best_ = pieces_.cuts();
    return true;
  }

  void try_cuts(const std::vector<Cut>& cuts) {
    pieces_.assign(cuts);
    descend();
  }

  void program() {
    Steps steps(team_, samples_, goal_.effort, deadline_);
    std::optional<Steps::Cuts> found;
    // A better fit gives a better price, and both leave fewer places.
    for (int round = 0; round < kPricedRounds; ++round) {
      pieces_.assign(best_);
      if (pieces_.size() < k_) return;
      const auto additions = pieces_.additions();
      const double gain = additions.empty() ? 0 : -additions[0].change;
      const double loss = pieces_.removals()[0].change;
      found = steps.at_price(gain > 0 ? std::sqrt(gain * std::max(loss, 0.0)) : loss / 2);
      if (!found) break;
      const double before = least_;
      if (*found != best_) try_cuts(*found);
      if (std::ssize(*found) == k_ || is_over()) return;
      if (least_ == before) break;
    }
    if (std::ssize(best_) < k_) return;
    if (found) found = steps.of_size(best_, least_);
    if (!found) found = steps.on_grid(best_);
    if (found && *found != best_) try_cuts(*found);
  }

  enum class Detour : std::uint8_t { kAddAtRandom, kRedrawRun, kAddBest };
  static constexpr Index kDetours = 3;

  /// Takes the best cuts so far, and changes up to a third of them, or up to four.
  void perturb(Detour detour) {
    const Index count = 1 + below(std::max(k_ / 3, Index{4}));
    std::vector<Cut> cuts = best_;
    if (detour == Detour::kAddAtRandom) {
      for (Index i = 0; i < 2 * count; ++i) cuts.push_back({1 + below(pieces_.last_cut())});
    } else if (detour == Detour::kRedrawRun && !cuts.empty()) {
      const Index first = below(std::ssize(cuts));
      const Index end = std::min(first + count, std::ssize(cuts));
      const Index low = first > 0 ? cuts[first - 1].place : 1;
      const Index high = end < std::ssize(cuts) ? cuts[end].place : pieces_.last_cut();
      cuts.erase(cuts.begin() + first, cuts.begin() + end);
      for (Index i = first; i <= end; ++i) cuts.push_back({low + below(high - low + 1)});
    }
    pieces_.assign(cuts);
    if (detour != Detour::kAddBest) return;
    pieces_.resize(k_ + count);
    pieces_.relocate(kSweeps);
  }

  void make_detours() {
    const double most =
        goal_.effort * std::max(kFewestDetours, kSamples / static_cast<double>(samples_.y.size()));
    double failures = 0;
    for (Index detour = 0;
         static_cast<double>(detour) < most && failures < goal_.effort * kFailures && !is_over();
         ++detour) {
      perturb(static_cast<Detour>(detour % kDetours));
      failures = descend() ? 0 : failures + 1;
    }
  }

  Index below(Index bound) {
    return std::min(static_cast<Index>(random_.uniform() * static_cast<double>(bound)), bound - 1);
  }

  Team& team_;
  const Samples& samples_;
  const SeriesGoal& goal_;
  Deadline deadline_;
  Pieces<D> pieces_;
  std::vector<Cut> best_;
  Index k_ = 0;
  double least_ = std::numeric_limits<double>::infinity();
  Random random_{0, 0};
};

template <int D = 1>
SeriesFit search(Team& team, const Samples& samples, const SeriesGoal& goal) {
  if constexpr (D < kMostSeriesOrder) {
    if (goal.order > D) return search<D + 1>(team, samples, goal);
  }
  return SeriesSearch<D>(team, samples, goal).find();
}

}  // namespace

SeriesFit fit_series(Team& team, const Samples& samples, const SeriesGoal& goal) {
  samples.require_consistent();
  constexpr double kLargestSquare = 1e100;  // whose sums and products cannot overflow
  const auto unusable = [&](double value) {
    return std::isnan(value) ? goal.order == 1 : !(abs2(value) < kLargestSquare);
  };
  const bool is_uneven = !samples.times.empty() || goal.between_samples;
  if (goal.order < 1 || goal.order > (is_uneven ? 2 : kMostSeriesOrder) || goal.k < 0 ||
      goal.k > samples.size() - goal.order || goal.min_length < 1 ||
      std::ranges::any_of(samples.y, unusable)) {
    throw std::invalid_argument("the series, its order or k is out of range");
  }
  return search(team, samples, goal);
}

}  // namespace lrgreedy
