// The best fit to a series whose differences of some order are 0 but at k places.
//
// Such a place is a cut. The samples before cut c lie on one polynomial, and those from c on lie on
// another, which agrees with it on order - 1 samples. That frees row c - 1 of the differences.
// All channels have the same cuts.
#pragma once

#include <vector>

#include "analysis/series/samples.hpp"
#include "base/deadline.hpp"
#include "base/team.hpp"

namespace lrgreedy {

inline constexpr int kMostSeriesOrder = 4;

struct Cut {
  Index place;
  double offset = 0;  ///< how long before that sample two lines meet
  bool operator==(const Cut&) const = default;
};

struct SeriesGoal {
  int order = 1;
  Index k = 0;
  double negligible = 0;  ///< an rss that is rounding error
  double enough = 0;      ///< an rss at which no more cuts are added
  double effort = 1;
  double seconds = std::numeric_limits<double>::infinity();
  Index min_length = 1;
  bool between_samples = false;  ///< lines may meet at any time
  std::vector<Cut> start{};
  double margin = 0;  ///< of the rss within an interval. At 0 there are none
};

struct SeriesFit {
  std::vector<Cut> cuts;
  std::vector<double> x;
  /// For each piece and channel: its last time and one step more, its value there, and its slope.
  std::vector<double> lines;
  std::vector<Index> intervals{};  ///< the first and the last place of each cut
};

/// Uneven times need an order of at most 2.
SeriesFit fit_series(Team& team, const Samples& samples, const SeriesGoal& goal);

}  // namespace lrgreedy
