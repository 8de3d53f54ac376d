// A score that the library does not have, written once, and used by every fit.
#include <gtest/gtest.h>

#include "problems.hpp"
#include "synthesis/solve.hpp"

namespace lrgreedy {
namespace {

/// Between OMP and FOLS, and with a price on the odd atoms.
double priced_score(Index atom, double correlation_energy, double projected_norm) {
  return correlation_energy / std::sqrt(projected_norm) / (atom % 2 == 0 ? 1 : 3);
}

/// By Gram-Schmidt on the data.
std::vector<Index> picks_by_hand(const problems::Sparse<double>& problem, Index k) {
  const MatrixView<double> view = problem.matrix;
  Matrix<double> rest = Matrix<double>::NullaryExpr(view.rows, view.cols, view);
  rest.colwise().normalize();
  const auto y = as_vector(problem.y.data(), view.rows);
  std::vector<Index> picks;
  while (std::ssize(picks) < k) {
    Candidate best;
    for (Index atom = 0; atom < view.cols; ++atom) {
      if (std::ranges::count(picks, atom) > 0) continue;
      const double score =
          priced_score(atom, abs2(rest.col(atom).dot(y)), rest.col(atom).squaredNorm());
      if (score > best.score) best = {atom, score};
    }
    picks.push_back(best.index);
    const Vector<double> direction = rest.col(best.index).normalized();
    for (auto column : rest.colwise()) column -= direction * direction.dot(column);
  }
  return picks;
}

class NewScore : public testing::TestWithParam<FitKind> {
  void SetUp() override {
    force(Path::kCompactFit, GetParam() == FitKind::kCompact);
    force(Path::kQrFit, GetParam() == FitKind::kQr);
    force(Path::kScreening, true);  // whose bounds do not know the score
  }
  void TearDown() override {
    for (const Path path : {Path::kCompactFit, Path::kQrFit, Path::kScreening}) force(path, {});
  }
};

TEST_P(NewScore, DecidesEveryPick) {
  const problems::Sparse<double> problem(40, 90, 11, true, 2);
  const Options options = problems::options_for(Rule::kFols, 15);
  const auto dictionary = dense_dictionary(problem.matrix, 0);
  const Plan plan = make_plan(dictionary->shape(), {.custom_score = true}, options);
  ASSERT_EQ(plan.fit, GetParam());
  EXPECT_EQ(plan.access, Access::kGramColumns);

  const auto picks = [&](const Score& score) {
    Team team;
    SolveExtras<double> extras;
    extras.score = score;
    std::vector<Index> atoms;
    for (const Step& step : solve(team, *dictionary, problem.signal, options, extras).history) {
      atoms.push_back(step.atom);
    }
    return atoms;
  };
  EXPECT_EQ(picks(priced_score), picks_by_hand(problem, 15));
  EXPECT_NE(picks(priced_score), picks(nullptr));
}

INSTANTIATE_TEST_SUITE_P(Fits, NewScore,
                         testing::Values(FitKind::kCompact, FitKind::kGram, FitKind::kQr));

}  // namespace
}  // namespace lrgreedy
