// The local fit, the lasso and the convolution source, against the same M as a dense matrix.
#include <gtest/gtest.h>

#include "problems.hpp"
#include "synthesis/solve.hpp"

namespace lrgreedy {
namespace {

using problems::options_for;

/// Spikes under a kernel, as a convolution, a sparse and a dense matrix.
template <class Scalar>
struct Spikes {
  Spikes(std::array<Index, 2> shape, std::array<Index, 2> extent, bool weighted)
      : n(shape[0] * shape[1]),
        kernel(problems::gaussian<Scalar>(extent[0] * extent[1], 4)),
        scales(weighted ? n : 0),
        dense(n * n),
        y(problems::gaussian<Scalar>(n, 5)) {
    for (Index i = 0; i < std::ssize(scales); ++i) scales[i] = i % 7 == 3 ? 0 : 1 + (i % 3);
    for (Index j = 0; j < n; ++j) {
      for (Index tap = 0; tap < std::ssize(kernel); ++tap) {
        const Index row = (((j / shape[1]) + (tap / extent[1])) % shape[0] * shape[1]) +
                          ((j + (tap % extent[1])) % shape[1]);
        dense[(j * n) + row] = kernel[tap] * (weighted ? scales[row] : 1);
      }
      for (Index row = 0; row < n; ++row) {
        if (dense[(j * n) + row] == Scalar{0}) continue;
        rows.push_back(static_cast<std::int32_t>(row));
        values.push_back(dense[(j * n) + row]);
      }
      starts.push_back(std::ssize(rows));
    }
    as_vector(y.data(), n) *= RealOf<Scalar>(0.05);
    for (Index spike = 1; spike <= kSpikes; ++spike) {
      const auto height = 1 + (static_cast<RealOf<Scalar>>(spike) / kSpikes);
      as_vector(y.data(), n) += height * as_vector(&dense[(spike * spike * 7 % n) * n], n);
    }
    forms.push_back(convolution_dictionary<Scalar>({shape, extent, kernel, scales}));
    forms.push_back(sparse_dictionary<Scalar>({n, starts, rows, values}));
  }

  Solution<Scalar> solved(Dictionary<Scalar>& form, const Options& options) const {
    Team team(2);
    return solve(team, form, {y.data(), n, 1, 1, n}, options);
  }

  void expect_as_dense(const Options& options) const {
    const auto matrix = dense_dictionary<Scalar>({dense.data(), n, n, 1, n}, 0);
    const Solution<Scalar> expected = solved(*matrix, options);
    ASSERT_GE(std::ssize(expected.support), kSpikes / 2);
    for (const auto& form : forms) {
      const Solution<Scalar> found = solved(*form, options);
      EXPECT_EQ(found.support, expected.support);
      EXPECT_NEAR(found.rss, expected.rss, 1e3 * kEpsilon<Scalar> * expected.rss);
    }
  }

  static constexpr Index kSpikes = 20;

  Index n;
  std::vector<Scalar> kernel;
  std::vector<RealOf<Scalar>> scales;
  std::vector<Scalar> dense;
  std::vector<Scalar> y;
  std::vector<std::int64_t> starts{0};
  std::vector<std::int32_t> rows;
  std::vector<Scalar> values;
  std::vector<DictionaryPointer<Scalar>> forms;
};

template <class Scalar>
class LocalFit : public testing::Test {
  void SetUp() override { force(Path::kLocalFit, true); }
  void TearDown() override { force(Path::kLocalFit, std::nullopt); }
};

using Scalars = testing::Types<float, double, std::complex<double>>;
TYPED_TEST_SUITE(LocalFit, Scalars, );

TYPED_TEST(LocalFit, EveryRuleEndsWhereTheDenseFitDoes) {
  for (const bool weighted : {false, true}) {
    const Spikes<TypeParam> line({1, 331}, {1, 6}, weighted);
    const Spikes<TypeParam> image({17, 19}, {2, 3}, weighted);
    for (const Rule rule : {Rule::kOmp, Rule::kFols, Rule::kOlsr, Rule::kIolsr}) {
      line.expect_as_dense(options_for(rule, 18));
      image.expect_as_dense(options_for(rule, 18));
    }
  }
}

TYPED_TEST(LocalFit, HonoursTheOptions) {
  const Spikes<TypeParam> line({1, 331}, {1, 6}, false);
  Options options = options_for(Rule::kIolsr, 40);
  options.penalty = 0.1;
  options.ridge = 1e-3;
  options.include = {5, 330};
  options.exclude = {7};
  line.expect_as_dense(options);
  options.nonneg = !kIsComplex<TypeParam>;
  line.expect_as_dense(options);
}

TYPED_TEST(LocalFit, StartsFromTheLassoAsTheDenseFitDoes) {
  const Spikes<TypeParam> line({1, 331}, {1, 6}, true);
  Options options = options_for(Rule::kIolsr, 18);
  options.relaxed = true;
  line.expect_as_dense(options);
}

TYPED_TEST(LocalFit, TakesADenseColumnAsABorder) {
  Spikes<TypeParam> line({1, 331}, {1, 3}, false);
  const Index n = line.n;
  line.rows.resize(line.starts[n - 1]);  // the last column becomes one of ones
  line.values.resize(line.starts[n - 1]);
  for (Index row = 0; row < n; ++row) {
    line.rows.push_back(static_cast<std::int32_t>(row));
    line.values.push_back(line.dense[((n - 1) * n) + row] = 1);
    line.y[row] += 0.5;
  }
  line.starts[n] = std::ssize(line.rows);
  line.forms.clear();
  line.forms.push_back(sparse_dictionary<TypeParam>({n, line.starts, line.rows, line.values}));
  Options options = options_for(Rule::kIolsr, 18);
  line.expect_as_dense(options);
  options.include = {n - 1};
  line.expect_as_dense(options);
}

TEST(Convolution, ServesTheGeneralFitAndTheSearch) {
  const Spikes<double> image({12, 14}, {3, 2}, true);
  image.expect_as_dense(options_for(Rule::kIolsr, 12));
  Options options = options_for(Rule::kBestSubset, 10);
  options.effort = 0;
  image.expect_as_dense(options);
}

TEST(Lasso, LeadsToAtomsThatAreUselessAlone) {
  const std::vector<double> atoms{3, 1, 0, 0, -3, 1, 0, 0, 1, 1, 1, 0, 0, 1, 0, 1};
  const std::vector<double> y{0, 2, 0, 0};
  Options options = options_for(Rule::kIolsr, 2);
  Team team;
  const auto matrix = dense_dictionary<double>({atoms.data(), 4, 4, 1, 4}, 0);
  EXPECT_GT(solve(team, *matrix, {y.data(), 4, 1, 1, 4}, options_for(Rule::kFols, 2)).rss, 0.1);
  options.relaxed = true;
  EXPECT_EQ(solve(team, *matrix, {y.data(), 4, 1, 1, 4}, options).support,
            (std::vector<Index>{0, 1}));
}

}  // namespace
}  // namespace lrgreedy
