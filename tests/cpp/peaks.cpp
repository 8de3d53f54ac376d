// The profile of a peak and the local search, against differences and the truth.
#include <gtest/gtest.h>

#include <numeric>

#include "continuous/peak_search.hpp"
#include "problems.hpp"

namespace lrgreedy {
namespace {

TEST(Peak, HasTheSlopesOfItsValues) {
  const Peak peak{{3, 10, 4, 0.3, 0.2}};
  for (const double t : {5.0, 9.0, 10.5, 14.0}) {
    for (int p = 0; p < Peak::kParameters; ++p) {
      Peak moved = peak;
      moved.values[p] += 1e-7;
      EXPECT_NEAR(peak.slopes(t)[p], (moved.at(t) - peak.at(t)) / 1e-7, 1e-5);
    }
  }
}

TEST(PeakSearch, KeepsOverlappingPeaksAndDropsAFalseOne) {
  const std::vector<Peak> truth{{{90, 3, 5, 0, 0}}, {{100, 60, 6, 0, 0}}, {{50, 68, 6, 0, 0}}};
  std::vector<double> t(120);
  std::iota(t.begin(), t.end(), 0);
  std::vector<double> y = problems::gaussian<double>(120, 1);
  for (const Peak& peak : truth) add_profile(peak, 1, 40, t, y);
  const std::vector<double> roots(120, 1);
  PeakSearch search(t, y, roots, {{0, 0, 1, 0, 0}, {1e9, 119, 30, 0, 0}}, {35, 0.0025});
  for (const double centre : {2.0, 61.0, 69.0}) EXPECT_TRUE(search.offer({{60, centre, 4, 0, 0}}));
  search.add({{5, 119, 4, 0, 0}});
  EXPECT_TRUE(search.review(3));
  for (Index j = 0; j < 3; ++j) {
    EXPECT_FALSE(search.review(j));
    const double deviation = std::sqrt(search.appraise(j).covariance(Peak::kCentre, Peak::kCentre));
    EXPECT_NEAR(search.peaks()[j].centre(), truth[j].centre(), std::min(4 * deviation, 0.3));
  }
}

}  // namespace
}  // namespace lrgreedy
