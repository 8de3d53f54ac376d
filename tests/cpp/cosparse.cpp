#include <gtest/gtest.h>

#include <Eigen/LU>
#include <numeric>

#include "analysis/borders.hpp"
#include "analysis/series/partition.hpp"
#include "analysis/series/series.hpp"
#include "analysis/sparse_factor.hpp"

namespace lrgreedy {
namespace {

using Complex = std::complex<double>;

/// The non-zero entries, by columns.
template <class Scalar>
struct Packed {
  explicit Packed(const Matrix<Scalar>& matrix) {
    for (Index j = 0; j < matrix.cols(); ++j) {
      for (Index i = 0; i < matrix.rows(); ++i) {
        if (matrix(i, j) == Scalar{0}) continue;
        indices.push_back(i);
        values.push_back(matrix(i, j));
      }
      starts.push_back(std::ssize(indices));
    }
  }

  Compressed view() const { return {starts, indices}; }

  std::vector<Index> starts{0};
  std::vector<Index> indices;
  std::vector<Scalar> values;
};

TEST(SparseFactor, SolvesAndInvertsAsTheDenseMatrixDoes) {
  Team team;
  Random random(1, 0);
  Matrix<Complex> rows = Matrix<Complex>::Zero(12, 30);  // one in each column
  for (Index j = 0; j < rows.cols(); ++j) {
    for (const Index i : {j, j + 1, (5 * j) + 3}) rows(i % 12, j) = random.normal<Complex>();
  }
  const Matrix<Complex> A = rows.conjugate() * rows.transpose();
  const Packed<Complex> upper(A.triangularView<Eigen::Upper>());
  const SparseFactor<Complex> factor(upper.view(), upper.values.data());
  const Matrix<Complex> inverse = A.inverse();

  Matrix<Complex> transposed = Matrix<Complex>::Identity(12, 12);
  factor.solve(transposed.data(), 12);
  EXPECT_LT((transposed.transpose() - inverse).norm(), 1e-12);
  const Packed<Complex> packed(rows);
  const std::vector<double> forms =
      factor.quadratic_forms(team, packed.view(), packed.values.data());
  const Matrix<Complex> expected = rows.transpose() * inverse * rows.conjugate();
  for (Index j = 0; j < rows.cols(); ++j) EXPECT_NEAR(forms[j], expected(j, j).real(), 1e-12);

  Matrix<double> star = Matrix<double>::Identity(9, 9);
  star.row(0).setOnes();
  star.col(0).setOnes();
  EXPECT_EQ(fill_reducing_order(team, Packed<double>(star).view(), 1e9).entries, 8);
}

TEST(Series, FindsThePiecesOfEveryOrderAndSurvivesEverySize) {
  Team team;
  Random random(2, 0);
  for (int order = 1; order <= kMostSeriesOrder; ++order) {
    std::vector<double> y(24, 0);
    y[7 + order - 1] = 1;
    y[15 + order - 1] = -2;
    for (int i = 0; i < order; ++i) std::partial_sum(y.begin(), y.end(), y.begin());
    for (double& value : y) value += 1e-4 * random.normal<double>();
    if (order > 1) y[2] = std::nan("");
    EXPECT_EQ(fit_series(team, {y}, {.order = order, .k = 2}).cuts, (std::vector<Cut>{{7}, {15}}));
    for (Index k = 0; k <= 24 - order; ++k) {
      const auto fit = fit_series(team, {y}, {.order = order, .k = k, .effort = 0.1});
      EXPECT_LE(std::ssize(fit.cuts), k);
      EXPECT_TRUE(as_vector(fit.x.data(), 24).allFinite());
    }
    EXPECT_THROW(fit_series(team, {y}, {.order = order, .k = 24}), std::invalid_argument);
  }
}

TEST(Partition, FindsAJumpInEachChannelWhateverTheModel) {
  Team team;
  Random random(3, 0);
  std::vector<double> y;
  for (int i = 0; i < 700; ++i) {
    y.push_back((i >= 201 ? 9 : 0) + (0.1 * random.normal<double>()));
    y.push_back(i % 7 == 0 ? std::nan("") : (i >= 530 ? 9 : 0) + (0.1 * random.normal<double>()));
  }
  const Partition::Cuts truth{201, 530};
  for (const bool sloped : {false, true}) {
    for (const double correlation : {0.0, 0.5}) {
      const Partition partition({y, 2}, sloped, correlation, 3);
      const Partition::Cuts places = partition.places(partition.noise_variance());
      EXPECT_EQ(partition.relocated(team, partition.at_price(team, places, 1), 1), truth);
      EXPECT_EQ(partition.of_size(team, places, 2), truth);
      EXPECT_EQ(partition.intervals(team, truth, 0.1), (Partition::Cuts{201, 201, 530, 530}));
      EXPECT_TRUE(partition.of_size(team, places, std::ssize(places)).empty());
    }
  }
}

TEST(Borders, MendTwoErrorsThatABlurNearlyHides) {
  constexpr Index kNodes = 12;
  Team team;
  Matrix<double> links = Matrix<double>::Zero(kNodes, kNodes);
  Matrix<double> blur = Matrix<double>::Zero(kNodes + 6, kNodes);
  for (Index i = 0; i < kNodes; ++i) blur.col(i).segment(i, 7).setOnes();
  for (Index i = 1; i < kNodes; ++i) links(i, i - 1) = links(i - 1, i) = 1;
  std::vector<Index> nodes(kNodes);
  std::iota(nodes.begin(), nodes.end(), 0);
  const Packed<double> columns(blur);
  Borders<double> borders(Packed<double>(links).view(), nodes, columns.view(),
                          columns.values.data(), blur.rows());

  Vector<double> truth = Vector<double>::Zero(kNodes);
  truth.tail(6).setOnes();
  Vector<double> x = truth;
  std::swap(x[5], x[6]);
  Vector<double> residual = blur * (truth - x);
  const Sweep sweep{.price = 0.1, .least_for_birth = 1e9, .most = {100, 1e9}};
  const BorderState state =
      borders.sweep(team, sweep, {x.data(), kNodes}, {residual.data(), kNodes + 6});
  EXPECT_EQ(x, truth);
  EXPECT_EQ(state.edges, 1);
  EXPECT_NEAR(state.rss + residual.norm(), 0, 1e-12);
}

}  // namespace
}  // namespace lrgreedy
