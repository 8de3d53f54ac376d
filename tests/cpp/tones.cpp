// The fit of tones: as a table against as one line, and against the truth.
#include <gtest/gtest.h>

#include "continuous/tone_fit.hpp"
#include "problems.hpp"

namespace lrgreedy {
namespace {

/// Two damped tones in a little noise, with a gap and a heavy sample.
ToneModel model_of(Index m, bool is_complex, bool is_even) {
  std::vector<double> u(m), weights(m, 1),
      parts = problems::gaussian<double>(is_complex ? 2 * m : m, 1);
  for (Index i = 0; i < m; ++i) {
    u[i] = static_cast<double>(i) / static_cast<double>(m - 1);
    const auto tone = [&](double f, double d) {
      return std::polar(std::exp(-d * u[i]), 2 * std::numbers::pi * f * u[i]);
    };
    const auto y = tone(7.3, 1) + std::complex(0.0, 2.0) * tone(8.4, 0.5);
    parts[i] = 1e-4 * parts[i] + y.real() + (is_complex ? 0 : 5);
    if (is_complex) parts[m + i] = 1e-4 * parts[m + i] + y.imag();
  }
  weights[3] = 0;
  weights[20] = 4;
  return {Record(u, parts, weights, is_even), Eigen::Vector2d(0, 0), Eigen::Vector2d(20, 9)};
}

TEST(ToneFit, FindsCloseTonesAlikeInBothLayouts) {
  Team team(2);
  RowMatrix start(2, 2), truth(2, 2);
  start << 7, 0, 8.6, 0;
  truth << 7.3, 1, 8.4, 0.5;
  for (const Index m : {50, 5000}) {
    for (const bool is_complex : {false, true}) {
      const ToneModel table = model_of(m, is_complex, true), line = model_of(m, is_complex, false);
      const ToneFit::Limits limits{100, 1e-12, INFINITY, {}};
      const ToneFit fit = ToneFit(team, table, start).moved(team, limits);
      const ToneFit other = ToneFit(team, line, start).moved(team, limits);
      EXPECT_LT((fit.parameters() - truth).norm(), 1e-2);
      EXPECT_NEAR(fit.amplitudes()[1].imag(), 2, 1e-2);
      EXPECT_NEAR(fit.level(), is_complex ? 0 : 5, 1e-3);
      EXPECT_NEAR(fit.rss() / other.rss(), 1, 1e-6);
      EXPECT_TRUE(fit.covariance().isApprox(other.covariance(), 1e-6));
      EXPECT_TRUE(fit.losses().isApprox(other.losses(), 1e-6));
    }
  }
}

TEST(ToneFit, WithoutTonesIsTheWeightedMean) {
  Team team;
  const std::vector<double> u{0, 0.5, 1}, y{1, 2, 6}, weights{1, 1, 2};
  const ToneModel model{Record(u, y, weights, true), Eigen::VectorXd::Zero(1),
                        Eigen::VectorXd::Ones(1)};
  EXPECT_NEAR(ToneFit(team, model, RowMatrix(0, 1)).level(), 3.75, 1e-9);
  const ToneModel complex{Record(u, std::vector<double>(6, 1), weights, true), model.low,
                          model.high};
  EXPECT_EQ(ToneFit(team, complex, RowMatrix(0, 1)).rss(), 8);
}

}  // namespace
}  // namespace lrgreedy
