#include <gtest/gtest.h>

#include <cmath>

#include "kernels/kernels.hpp"
#include "synthesis/dictionaries.hpp"
#include "synthesis/sample.hpp"

namespace lrgreedy {
namespace {

/// With orthogonal columns and all three parameters known, each column is a problem by itself.
template <class Wide>
void expect_the_closed_form(Atoms groups) {
  constexpr Index kSize = 37;
  constexpr double kRidge = 0.1;
  const double half = kIsComplex<Wide> ? 1 : 0.5;
  const Matrix<Wide> matrix = Matrix<Wide>::Identity(kSize, kSize);
  Matrix<Wide> signal(kSize, 1);
  for (Index i = 0; i < kSize; ++i) signal(i) = 0.15 * static_cast<double>(i);
  const std::vector<double> log_odds(kSize, -1);
  const SupportModel model{.groups = groups,
                           .include = {},
                           .exclude = {},
                           .log_odds = log_odds,
                           .freedom = kSize,
                           .noise_std = 1,
                           .ridge = kRidge};
  Team team(3);
  const Averages found = sample(team, *dense_dictionary(view_of(matrix), 0), view_of(signal), model,
                                {.start = {}, .flips = 4000, .draws = 16});
  for (Index i = 0; i < kSize; ++i) {
    const double gain = abs2(signal(i)) / (1 + kRidge);
    const double odds = std::exp((half * (std::log(kRidge / (1 + kRidge)) + gain)) - 1);
    EXPECT_NEAR(found.probability[i], odds / (1 + odds), 1e-5);
  }
  EXPECT_NEAR(found.mean.back().real(), std::real(signal(kSize - 1)) / (1 + kRidge), 0.02);
  EXPECT_GE(found.draws.size(), 8);
}

TEST(Sampling, OrthogonalColumnsHaveOddsOfTheirOwn) {
  std::vector<Index> alone(37);
  for (Index i = 0; i < std::ssize(alone); ++i) alone[i] = i;
  for (const Atoms groups : {Atoms(), Atoms(alone)}) {
    expect_the_closed_form<double>(groups);
    expect_the_closed_form<std::complex<double>>(groups);
  }
}

TEST(Sampling, TheKernelSumsTheScalesOrSaysThatItCannot) {
  const std::vector<double> ridges{0.03, 0.1, 1e-3, 1e-5, 1e-7, 1e-9};
  const std::vector<double> chances{0.7, 0.1, 0.05, 0.05, 0.05, 0.05};
  std::vector<double> norms;
  std::vector<double> squares;
  for (int i = 0; i < 301; ++i) {
    norms.push_back(i < 128 ? 0.03 + (i / 132.0) : std::pow(0.8, i - 128));
    squares.push_back(norms.back() * (i % 23) / 23);
  }
  std::vector<float> out(norms.size());
  for (const bool is_linear : {false, true}) {
    for (const bool by_root : {false, true}) {
      kernels_for<double>().odds({norms.data(), squares.data(), 301, 1, 40, is_linear, by_root,
                                  ridges.data(), chances.data(), 6, out.data()});
      for (int i = 0; i < 301; ++i) {
        double sum = 0;
        for (int scale = 0; scale < 6; ++scale) {
          const double u = squares[i] / (norms[i] + ridges[scale]);
          sum += chances[scale] * std::exp(40 * (is_linear ? u : -std::log1p(-u))) *
                 std::pow(ridges[scale] / (norms[i] + ridges[scale]), by_root ? 0.5 : 1);
        }
        EXPECT_TRUE(out[i] == -1 ? i % 23 > 9 : std::abs((out[i] / sum) - 1) < 1e-3) << i;
      }
    }
  }
}

TEST(Sampling, AnUnknownRidgeAndNoiseLeaveAClearAtomSure) {
  const Matrix<double> matrix = Matrix<double>::Random(30, 50);
  const Matrix<double> signal = matrix.col(7) + (0.05 * Matrix<double>::Random(30, 1));
  const std::vector<double> log_odds(50, -3);
  const std::vector<double> ridges{0.1, 1e-3, 1e-5, 1e-7};
  const std::vector<double> chances{0.1, 0.1, 0.05, 0.05};
  const std::vector<Exchange> exchanges{{{7}, {8, 9}}};
  const SupportModel model{.groups = {},
                           .include = {},
                           .exclude = {},
                           .log_odds = log_odds,
                           .freedom = 30,
                           .own_ridges = ridges,
                           .own_chances = chances,
                           .rise = 1,
                           .fall = 3};
  Team team(2);
  const Averages found =
      sample(team, *dense_dictionary(view_of(matrix), 1 << 20), view_of(signal), model,
             {.start = {}, .flips = 4000, .draws = 64, .exchanges = exchanges});
  EXPECT_GT(found.probability[7], 0.999);
  EXPECT_NEAR(found.mean[7].real(), 1, 0.05);
  EXPECT_NEAR(found.noise_std, 0.03, 0.01);
}

}  // namespace
}  // namespace lrgreedy
