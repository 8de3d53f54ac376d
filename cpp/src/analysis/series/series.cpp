#include "analysis/series/series.hpp"

#include "analysis/series/pieces.hpp"
#include "analysis/series/steps.hpp"
#include "base/random.hpp"

namespace lrgreedy {
namespace {

/// Descends from no cuts, and from too many. Real steps then go to dynamic programming, and all
/// else makes detours through other sizes. More effort continues the same sequence of them.
template <class Scalar, int D>
class SeriesSearch {
 public:
  SeriesSearch(Team& team, std::span<const Scalar> y, const SeriesGoal& goal)
      : team_(team),
        y_(y),
        goal_(goal),
        deadline_(goal.seconds),
        pieces_(team, y, goal.negligible) {}

  SeriesFit<Scalar> find() {
    pieces_.assign({});
    descend();
    if (!is_over()) {
      pieces_.resize(goal_.k + (goal_.k / 2) + 2);
      descend();
    }
    if (goal_.effort > 0 && !is_over()) {
      if constexpr (D == 1 && !kIsComplex<Scalar>) {
        program();
      } else {
        make_detours();
      }
    }
    pieces_.assign(best_);
    pieces_.prune();
    return {pieces_.cuts(), pieces_.fitted()};
  }

 private:
  static constexpr int kSweeps = 3;
  static constexpr int kSweepsOfBest = 40;

  // For each unit of effort: the most detours in a row that may fail, and the samples that all of
  // them may visit.
  static constexpr double kFailures = 60;
  static constexpr double kSamples = 3e5;

  bool is_over() const { return goal_.k == 0 || least_ <= goal_.negligible || deadline_.passed(); }

  /// Returns whether it found a better fit.
  bool descend() {
    pieces_.relocate(1);
    pieces_.resize(goal_.k);
    pieces_.relocate(kSweeps);
    if (!(pieces_.rss() < least_ * (1 - 1e-12))) return false;
    if (goal_.effort > 0 && !deadline_.passed()) pieces_.relocate(kSweepsOfBest);
    least_ = pieces_.rss();
    best_ = pieces_.cuts();
    return true;
  }

  void try_cuts(const std::vector<Index>& cuts) {
    pieces_.assign(cuts);
    descend();
  }

  void program() {
    Steps steps(team_, y_, goal_.effort, deadline_);
    std::optional<Steps::Cuts> found;
    // A better fit gives a better price, and both leave fewer places.
    for (int round = 0; round < 3; ++round) {
      pieces_.assign(best_);
      if (pieces_.size() < goal_.k) return;
      const auto additions = pieces_.additions();
      const double gain = additions.empty() ? 0 : -additions[0].change;
      const double loss = pieces_.removals()[0].change;
      found = steps.at_price(gain > 0 ? std::sqrt(gain * std::max(loss, 0.0)) : loss / 2);
      if (!found) break;
      const double before = least_;
      if (*found != best_) try_cuts(*found);
      if (std::ssize(*found) == goal_.k || is_over()) return;
      if (least_ == before) break;
    }
    if (std::ssize(best_) < goal_.k) return;
    if (found) found = steps.of_size(best_, least_);
    if (!found) found = steps.on_grid(best_);
    if (found && *found != best_) try_cuts(*found);
  }

  void make_detours() {
    const double most = goal_.effort * std::max(4.0, kSamples / static_cast<double>(y_.size()));
    double failures = 0;
    for (Index detour = 0;
         static_cast<double>(detour) < most && failures < goal_.effort * kFailures && !is_over();
         ++detour) {
      const Index count = 1 + below(std::max(goal_.k / 3, Index{4}));
      std::vector<Index> cuts = best_;
      if (detour % 3 == 0) {
        for (Index i = 0; i < 2 * count; ++i) cuts.push_back(1 + below(pieces_.last_cut()));
      } else if (detour % 3 == 1 && !cuts.empty()) {
        // A run of cuts gives way to random ones in the same stretch.
        const Index first = below(std::ssize(cuts));
        const Index end = std::min(first + count, std::ssize(cuts));
        const Index low = first > 0 ? cuts[first - 1] : 1;
        const Index high = end < std::ssize(cuts) ? cuts[end] : pieces_.last_cut();
        cuts.erase(cuts.begin() + first, cuts.begin() + end);
        for (Index i = first; i <= end; ++i) cuts.push_back(low + below(high - low + 1));
      }
      pieces_.assign(cuts);
      if (detour % 3 == 2) {
        pieces_.resize(goal_.k + count);
        pieces_.relocate(kSweeps);
      }
      failures = descend() ? 0 : failures + 1;
    }
  }

  Index below(Index bound) {
    return std::min(static_cast<Index>(random_.uniform() * static_cast<double>(bound)), bound - 1);
  }

  Team& team_;
  std::span<const Scalar> y_;
  const SeriesGoal& goal_;
  Deadline deadline_;
  Pieces<Scalar, D> pieces_;
  std::vector<Index> best_;
  double least_ = std::numeric_limits<double>::infinity();
  Random random_{0, 0};
};

template <class Scalar, int D = 1>
SeriesFit<Scalar> search(Team& team, std::span<const Scalar> y, const SeriesGoal& goal) {
  if constexpr (D < kMostSeriesOrder) {
    if (goal.order > D) return search<Scalar, D + 1>(team, y, goal);
  }
  return SeriesSearch<Scalar, D>(team, y, goal).find();
}

}  // namespace

template <class Scalar>
SeriesFit<Scalar> fit_series(Team& team, std::span<const Scalar> y, const SeriesGoal& goal) {
  const Index last = std::ssize(y) - goal.order;
  const auto unusable = [&](Scalar value) {
    return std::isnan(std::real(value)) ? goal.order == 1 : !(abs2(value) < 1e100);
  };
  if (goal.order < 1 || goal.order > kMostSeriesOrder || goal.k < 0 || goal.k > last ||
      last >= std::numeric_limits<int>::max() || std::ranges::any_of(y, unusable)) {
    throw std::invalid_argument("the series, its order or k is out of range");
  }
  return search<Scalar>(team, y, goal);
}

template SeriesFit<double> fit_series(Team&, std::span<const double>, const SeriesGoal&);
template SeriesFit<std::complex<double>> fit_series(Team&, std::span<const std::complex<double>>,
                                                    const SeriesGoal&);

}  // namespace lrgreedy
