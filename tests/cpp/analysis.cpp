#include <gtest/gtest.h>

#include <thread>

#include "analysis/relaxation.hpp"
#include "fft/convolver.hpp"
#include "problems.hpp"

namespace lrgreedy {
namespace {

/// A response of 2 cos(2 pi f . shift) adds an image's shifts in both directions.
template <class Real>
void check_convolver(const std::vector<Index>& shape, bool real) {
  const Grid grid(shape);
  const Index n = grid.size();
  const Grid::Point shift = grid.point((2 * n) / 3 + (n > 5 ? 1 : 0));
  const Grid::Point back = grid.point(grid.difference({0, 0, 0}, shift));
  std::vector<Real> response(n);
  for (Index at = 0; at < n; ++at) {
    double turns = 0;
    for (std::size_t axis = 0; axis < 3; ++axis) {
      turns += static_cast<double>(grid.point(at)[axis] * shift[axis] % grid[axis]) /
               static_cast<double>(grid[axis]);
    }
    response[at] = static_cast<Real>(2 * std::cos(2 * std::numbers::pi * turns));
  }
  const auto image = problems::gaussian<Real>(real ? n : 2 * n, 1);
  std::vector<Real> out(image.size());
  Team team(2);
  Convolver<Real> convolver(grid, real, team);
  convolver.apply(convolver.arrange(response), image.data(), out.data());
  for (Index at = 0; at < std::ssize(image); ++at) {
    const Real* plane = &image[at - at % n];
    const Grid::Point point = grid.point(at % n);
    ASSERT_NEAR(out[at], plane[grid.difference(point, shift)] + plane[grid.difference(point, back)],
                500 * kEpsilon<Real>)
        << "of " << n << " points";
  }
}

TEST(Fourier, FilteringEqualsTheSumOfShifts) {
  for (const auto& shape : std::vector<std::vector<Index>>{{1},
                                                           {2},
                                                           {17},
                                                           {64},
                                                           {1, 9},
                                                           {9, 1},
                                                           {7, 10},
                                                           {12, 5},
                                                           {3, 4, 5},
                                                           {6, 1, 7},
                                                           {130, 128}}) {
    for (const bool real : {false, true}) {
      check_convolver<float>(shape, real);
      check_convolver<double>(shape, real);
    }
  }
}

TEST(Fourier, PlansMayBeMadeConcurrently) {
  std::vector<std::thread> callers;
  for (Index caller = 0; caller < 4; ++caller) {
    callers.emplace_back([caller] { check_convolver<double>({10 + caller, 21 - caller}, true); });
  }
  for (std::thread& caller : callers) caller.join();
}

/// A rectangle, and its zero-filled image.
template <class Real>
struct Rectangle : problems::Image<Real> {
  explicit Rectangle(Team& team) : problems::Image<Real>(96, 0.3), truth(96 * 96), start(96 * 96) {
    for (Index row = 20; row < 50; ++row) std::fill_n(&truth[row * 96 + 30], 40, 1);
    Convolver<Real> convolver(this->bank.grid(), true, team);
    convolver.apply(convolver.arrange(this->sampled), truth.data(), start.data());
  }

  std::vector<Real> truth;
  std::vector<Real> start;
};

TEST(Fourier, EveryRuleFindsTheEdgesOfARectangle) {
  Team team(2);
  const Rectangle<double> image(team);
  for (const Rule rule : {Rule::kFols, Rule::kIolsr, Rule::kGalsr}) {
    const auto solution =
        solve(team, FourierProblem<double>{&image.bank, image.response, image.start, {}, {}, 40},
              problems::options_for(rule, 300));
    EXPECT_EQ(solution.stop_reason, StopReason::kExact);
    const auto is_edge = [](double z) { return std::abs(std::abs(z) - 1) < 1e-9; };
    EXPECT_EQ(std::ranges::count_if(solution.coef, is_edge), 2 * (30 + 40));
  }
}

/// Of a run on noise, in which the rules have much to trade.
template <class Scalar>
void check_shared_passes(Rule rule) {
  constexpr Index kSide = 24;
  Team team(2);
  const problems::Image<double> image(kSide, 0.3);
  const FilterBank<Scalar> bank(
      image.bank.grid(), 2,
      std::vector<Tap<Scalar>>{{0, 0, 1}, {0, kSide, -1}, {1, 0, 1}, {1, 1, -1}});
  auto start = problems::gaussian<double>(kParts<Scalar> * bank.pixels(), 1);
  Convolver<double> convolver(bank.grid(), !kIsComplex<Scalar>, team);
  convolver.apply(convolver.arrange(image.sampled), start.data(), start.data());
  const auto solve_from = [&](Index size) {
    return solve(team, FourierProblem<Scalar>{&bank, image.response, start, {}, {}, 10, size},
                 problems::options_for(rule, 170));
  };
  const auto plain = solve_from(bank.rows());
  const auto shared = solve_from(20);
  ASSERT_GT(plain.n_removed, 3);
  ASSERT_EQ(shared.support, plain.support);
  ASSERT_EQ(shared.history.size(), plain.history.size());
  for (std::size_t i = 0; i < plain.history.size(); ++i)
    ASSERT_EQ(shared.history[i].atom, plain.history[i].atom);
  for (std::size_t i = 0; i < plain.coef.size(); ++i)
    ASSERT_NEAR(std::abs(shared.coef[i] - plain.coef[i]), 0, 1e-9);
}

TEST(Fourier, SharedPassesOverTheFactorChangeNoMove) {
  for (const Rule rule : {Rule::kIolsr, Rule::kGalsr}) {
    check_shared_passes<double>(rule);
    check_shared_passes<std::complex<double>>(rule);
  }
}

TEST(Fourier, TotalVariationRestoresARectangle) {
  Team team(2);
  Rectangle<float> image(team);
  std::vector<float> state(image.bank.rows());
  relax<float>(team, image.bank, image.response, {0.1, 1, 1.5, 1, 300, false}, state, image.start);
  for (Index at = 0; at < 96 * 96; ++at) ASSERT_NEAR(image.start[at], image.truth[at], 0.01);
}

TEST(DenseAnalysis, FreesTheRowsThatExplainTheSignal) {
  // With P the projection on constants, c0 is a signal less its mean.
  const std::vector<double> basis(16, 0.25);
  std::vector<double> signal(16, -0.5);
  signal[3] += 5;
  signal[11] += 3;
  Team team;
  const auto solution = solve(
      team,
      DenseProblem<double>{{basis.data(), 16, 1, 1, 1}, {signal.data(), 16, 1, 1, 16}, 6, nullptr},
      problems::options_for(Rule::kGalsr, 4));
  ASSERT_EQ(solution.support, (std::vector<Index>{3, 11}));
  EXPECT_NEAR(solution.coef[0], 5, 1e-12);
}

}  // namespace
}  // namespace lrgreedy
