// Each short cut through a dense M or an operator, against the same call without it.
#include <gtest/gtest.h>

#include "lrgreedy/lrgreedy.hpp"
#include "problems.hpp"
#include "synthesis/solve.hpp"

namespace lrgreedy {
namespace {

using problems::options_for;
using problems::Sparse;

template <class Call>
auto with_path(Path path, bool taken, const Call& call) {
  force(path, taken);
  auto result = call();
  force(path, std::nullopt);
  return result;
}

template <class Real>
class SynthesisShortCuts : public testing::Test {};

using Reals = testing::Types<float, double>;
TYPED_TEST_SUITE(SynthesisShortCuts, Reals, );

TYPED_TEST(SynthesisShortCuts, TheRoughFitMakesTheExactMoves) {
  const auto y = problems::gaussian<TypeParam>(71, 3);
  for (const bool fortran : {false, true}) {
    const Sparse<TypeParam> problem(71, 203, 5, fortran);
    for (const Rule rule : {Rule::kOmp, Rule::kFols, Rule::kOlsr, Rule::kIolsr}) {
      const auto support = [&] {
        return solve(problem.matrix, MatrixView<TypeParam>{y.data(), 71, 1, 1, 71},
                     options_for(rule, 20))
            .support;
      };
      EXPECT_EQ(with_path(Path::kRoughFit, true, support),
                with_path(Path::kRoughFit, false, support));
    }
  }
}

TYPED_TEST(SynthesisShortCuts, RunsInStepEndWhereTheyDoAlone) {
  constexpr Index kCount = 31;
  constexpr Index kSize = 9;
  const Sparse<TypeParam> problem(71, 203, 5, true);
  const auto signals = problems::gaussian<TypeParam>(71 * kCount, 3);
  const auto supports = [&] {
    std::vector<std::int64_t> support(kSize * kCount), added(kCount), removed(kCount);
    std::vector<TypeParam> coef(kSize * kCount);
    std::vector<double> rss(kCount);
    std::vector<std::uint8_t> reasons(kCount);
    Team team(2);
    solve_each(team, *dense_dictionary(problem.matrix, 0),
               {{signals.data(), 71, kCount, kCount, 1}, {}, 0, kCount},
               options_for(Rule::kIolsr, kSize),
               {kSize, kCount, support.data(), coef.data(), rss.data(), added.data(),
                removed.data(), reasons.data()});
    return support;
  };
  EXPECT_EQ(with_path(Path::kInStep, true, supports), with_path(Path::kInStep, false, supports));
}

TEST(SynthesisOperator, LowerBoundsOnItsNormsChangeNoMove) {
  constexpr Index kRows = 61;
  constexpr Index kCols = 90;
  const Sparse<double> problem(kRows, kCols, 4, true);
  const auto column = [&](Index atom) { return as_vector(&problem.matrix(0, atom), kRows); };
  std::vector<double> norms(kCols);
  std::vector<double> bounds(kCols);
  for (Index j = 0; j < kCols; ++j) {
    norms[j] = column(j).norm();
    bounds[j] = norms[j] * (0.5 + (0.1 * static_cast<double>(j % 5)));
  }
  const Operator<double> products{
      [&](Index atom, double* out) { as_vector(out, kRows) = column(atom); },
      [&](const double* vector, Planes<double> out) {
        for (Index j = 0; j < kCols; ++j) out.set(j, column(j).dot(as_vector(vector, kRows)));
      },
      false, [&] { return norms; }};
  const auto noise = problems::gaussian<double>(kRows, 3);
  const MatrixView<double> y{noise.data(), kRows, 1, 1, kRows};
  const Options options = options_for(Rule::kIolsr, 12);
  Team team;
  EXPECT_EQ(solve(team, *operator_dictionary<double>(kRows, bounds, products), y, options).support,
            solve(problem.matrix, y, options).support);
}

}  // namespace
}  // namespace lrgreedy
