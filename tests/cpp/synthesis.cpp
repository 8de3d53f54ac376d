#include <gtest/gtest.h>

#include <thread>

#include "lrgreedy/lrgreedy.hpp"
#include "problems.hpp"
#include "synthesis/solve.hpp"

namespace lrgreedy {
namespace {

using problems::options_for;
using problems::Sparse;

constexpr Index kNoLimit = std::numeric_limits<Index>::max();

template <class Scalar>
void expect_recovered(const Solution<Scalar>& solution, const Sparse<Scalar>& problem) {
  ASSERT_EQ(solution.support, problem.support);
  for (std::size_t i = 0; i < problem.coef.size(); ++i) {
    EXPECT_LT(std::abs(solution.coef[i] - problem.coef[i]), 100 * kEpsilon<Scalar>);
  }
  EXPECT_EQ(solution.stop_reason, StopReason::kExact);
}

template <class Scalar>
class Synthesis : public testing::Test {};

using Scalars = testing::Types<float, double, std::complex<float>, std::complex<double>>;
TYPED_TEST_SUITE(Synthesis, Scalars, );

TYPED_TEST(Synthesis, EveryRuleRecoversInEitherOrder) {
  for (const bool fortran : {false, true}) {
    const Sparse<TypeParam> problem(93, 141, 5, fortran);
    for (const Rule rule :
         {Rule::kOmp, Rule::kFols, Rule::kOlsr, Rule::kIolsr, Rule::kGalsr, Rule::kBestSubset}) {
      expect_recovered(solve(problem.matrix, problem.signal, options_for(rule, kNoLimit)), problem);
    }
  }
}

TYPED_TEST(Synthesis, ThreadsShareALargeSolve) {
  for (const bool fortran : {false, true}) {
    const Sparse<TypeParam> problem(701, 1801, 60, fortran);
    expect_recovered(solve(problem.matrix, problem.signal, options_for(Rule::kIolsr, 60), 3),
                     problem);
  }
}

TYPED_TEST(Synthesis, SparseAndOperatorFormsRecover) {
  using Scalar = TypeParam;
  const Index m = 61;
  const Index n = 90;
  const Sparse<Scalar> problem(m, n, 4, true);
  std::vector<std::int64_t> starts(n + 1);
  std::vector<std::int32_t> rows(m * n);
  std::vector<RealOf<Scalar>> norms(n);
  for (Index j = 0; j < n; ++j) {
    starts[j + 1] = (j + 1) * m;
    std::iota(&rows[j * m], &rows[j * m] + m, 0);
    norms[j] = as_vector(&problem.matrix(0, j), m).norm();
  }
  const Operator<Scalar> products{
      [&](Index atom, Scalar* out) { std::copy_n(&problem.matrix(0, atom), m, out); },
      [&](const Scalar* vector, Planes<Scalar> out) {
        for (Index j = 0; j < n; ++j)
          out.set(j, as_vector(&problem.matrix(0, j), m).dot(as_vector(vector, m)));
      }};
  Team team(2);
  const Options options = options_for(Rule::kIolsr, 8);
  const auto sparse = sparse_dictionary<Scalar>({m, starts, rows, problem.entries});
  expect_recovered(solve(team, *sparse, problem.signal, options), problem);
  const auto matrix_free = operator_dictionary<Scalar>(m, norms, products);
  expect_recovered(solve(team, *matrix_free, problem.signal, options), problem);
}

TEST(SynthesisBatch, EqualsSingleSolves) {
  const Index count = 300;
  const Index k = 6;
  const Sparse<double> problem(30, 70, k, false);
  const auto values = problems::gaussian<double>(30 * count, 5);
  const MatrixView<double> signals{values.data(), 30, count, count, 1};
  std::vector<std::int64_t> support(k * count), added(count), removed(count);
  std::vector<double> coef(k * count), rss(count);
  std::vector<std::uint8_t> reasons(count);
  const Options options = options_for(Rule::kIolsr, k);
  Team team(3);
  solve_each(team, *dense_dictionary(problem.matrix, 1 << 20), {signals, {}, 0, count}, options,
             {k, count, support.data(), coef.data(), rss.data(), added.data(), removed.data(),
              reasons.data()});
  for (Index c = 0; c < count; ++c) {
    const auto single = solve(problem.matrix, signals.middle_cols(c, 1), options);
    for (Index i = 0; i < k; ++i) ASSERT_EQ(support[i * count + c], single.support[i]);
    EXPECT_NEAR(rss[c], single.rss, 1e-12 * single.rss);
  }
}

TEST(SynthesisDictionary, ServesConcurrentSolves) {
  const Sparse<double> problem(80, 120, 5, false);
  const auto dictionary = dense_dictionary(problem.matrix, 1 << 20);
  Team first;
  dictionary->survey(first);
  std::vector<std::thread> callers;
  for (int caller = 0; caller < 4; ++caller) {
    callers.emplace_back([&] {
      for (int round = 0; round < 20; ++round) {
        Team team(2);
        expect_recovered(solve(team, *dictionary, problem.signal, options_for(Rule::kIolsr, 9)),
                         problem);
      }
    });
  }
  for (std::thread& caller : callers) caller.join();
}

TEST(SynthesisSearch, ImprovesOnIolsr) {
  const Sparse<double> problem(30, 90, 20, false, 3);
  const auto rss = [&](Rule rule) {
    return solve(problem.matrix, problem.signal, options_for(rule, 12)).rss;
  };
  EXPECT_LT(rss(Rule::kBestSubset), rss(Rule::kIolsr));
}

TEST(SynthesisInput, IsChecked) {
  Sparse<double> problem(10, 20, 2, false);
  Options options = options_for(Rule::kFols, 2);
  EXPECT_THROW(solve(problem.matrix, problem.signal.middle_rows(0, 9), options),
               std::invalid_argument);
  EXPECT_THROW(solve({}, problem.signal, options), std::invalid_argument);
  EXPECT_THROW(solve(problem.matrix, problem.signal, options, 0), std::invalid_argument);
  EXPECT_THROW(solve(problem.matrix, problem.signal, options_for(Rule::kFols, -1)),
               std::invalid_argument);
  options.include = {20};
  EXPECT_THROW(solve(problem.matrix, problem.signal, options), std::invalid_argument);
  problem.entries[77] = std::nan("");
  EXPECT_THROW(solve(problem.matrix, problem.signal, Options{}), std::invalid_argument);
}

}  // namespace
}  // namespace lrgreedy
