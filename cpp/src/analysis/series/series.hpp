// The best fit to a series whose differences of some order are 0 but at k places.
//
// Such a place is a cut. The samples before cut c lie on one polynomial, and those from c on lie on
// another, which agrees with it on order - 1 samples. That frees row c - 1 of the differences.
#pragma once

#include <vector>

#include "base/deadline.hpp"
#include "base/scalar.hpp"
#include "base/team.hpp"

namespace lrgreedy {

inline constexpr int kMostSeriesOrder = 4;

struct SeriesGoal {
  int order = 1;
  Index k = 0;
  double negligible = 0;  ///< an rss that is rounding error
  double effort = 1;
  double seconds = std::numeric_limits<double>::infinity();
};

template <class Scalar>
struct SeriesFit {
  std::vector<Index> cuts;
  std::vector<Scalar> x;
};

/// NaN in y is a gap. For order 1 there must be none, as the caller can leave them out.
template <class Scalar>
SeriesFit<Scalar> fit_series(Team& team, std::span<const Scalar> y, const SeriesGoal& goal);

}  // namespace lrgreedy
