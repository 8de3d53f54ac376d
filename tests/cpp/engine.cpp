#include <gtest/gtest.h>

#include "engine/gram/pursuit.hpp"
#include "problems.hpp"

namespace lrgreedy {
namespace {

/// Least squares by Gram-Schmidt in long double, which shares nothing with the engine.
class Fresh {
 public:
  using Column = std::vector<long double>;

  Fresh(MatrixView<double> matrix, Atoms support) : matrix_(matrix) {
    for (const Index atom : support) {
      basis_.push_back(projected(matrix_, atom));
      const long double norm = std::sqrt(dot(basis_.back(), basis_.back()));
      for (long double& value : basis_.back()) value /= norm;
    }
  }

  static long double dot(const Column& a, const Column& b) {
    return std::inner_product(a.begin(), a.end(), b.begin(), 0.0L);
  }

  Column projected(MatrixView<double> from, Index column) const {
    Column rest(from.rows);
    for (Index i = 0; i < from.rows; ++i) rest[i] = from(i, column);
    for (const Column& direction : basis_) {
      const long double along = dot(direction, rest);
      for (Index i = 0; i < from.rows; ++i) rest[i] -= along * direction[i];
    }
    return rest;
  }

  double rss(MatrixView<double> signal) const {
    const Column residual = projected(signal, 0);
    return static_cast<double>(dot(residual, residual));
  }

 private:
  MatrixView<double> matrix_;
  std::vector<Column> basis_;
};

TEST(Engine, AgreesWithAFreshFactorisationAfterTenThousandMoves) {
  const Index m = 60;
  const Index n = 150;
  problems::Sparse<double> problem(m, n, 10, true, 1);
  for (Index at = m; at < m * n; ++at) {  // neighbours correlate by 0.999
    problem.entries[at] = 0.999 * problem.entries[at - m] + 0.045 * problem.entries[at];
  }
  Team team;
  const auto dictionary = dense_dictionary(problem.matrix, 0);
  SynthesisSource<double> source(*dictionary, dictionary->access(team), 1);
  source.load(problem.signal);
  Pursuit<double> run(source, team);
  const Options options = problems::options_for(Rule::kFols, m);
  run.start(options);

  std::mt19937 random(0);
  while (std::ssize(run.history()) < 10'000) {
    const auto atom = static_cast<Index>(random() % n);
    if (run.may_add(atom)) run.add(atom);
    if (run.size() > 30) run.remove(static_cast<Index>(random() % run.size()));
  }

  std::vector<Index> support(run.fit().support().begin(), run.fit().support().end());
  const Fresh fresh(problem.matrix, support);
  const double rss = fresh.rss(problem.signal);
  EXPECT_NEAR(run.rss(), rss, 1e-8 * rss);

  for (Index position = 0; position < run.size(); ++position) {
    std::vector<Index> others = support;
    others.erase(others.begin() + position);
    const double loss = Fresh(problem.matrix, others).rss(problem.signal) - rss;
    EXPECT_NEAR(run.to_rss(run.fit().loss(position)), loss, 1e-8 * rss);
  }

  kernels::Best<double> best{kNone, 0};
  const Fresh::Column residual = fresh.projected(problem.signal, 0);
  for (Index atom = 0; atom < n; ++atom) {
    const Fresh::Column rest = fresh.projected(problem.matrix, atom);
    const auto gain =
        static_cast<double>(std::pow(Fresh::dot(rest, residual), 2) / Fresh::dot(rest, rest));
    if (std::ranges::count(support, atom) == 0 && gain > best.score) best = {atom, gain};
  }
  EXPECT_EQ(run.best_candidate().index, best.index);
  EXPECT_NEAR(run.to_rss(run.best_candidate().score), best.score, 1e-7 * best.score);
}

}  // namespace
}  // namespace lrgreedy
