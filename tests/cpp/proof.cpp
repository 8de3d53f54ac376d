// Proofs, groups and signs, against enumeration with Eigen's QR.
#include <gtest/gtest.h>

#include <Eigen/QR>
#include <bit>
#include <random>

#include "synthesis/dictionaries.hpp"
#include "synthesis/proof/prove.hpp"
#include "synthesis/solve.hpp"

namespace lrgreedy {
namespace {

constexpr Index kAtoms = 10;

/// [A y] with unit columns, which share all but `own` of their length.
Matrix<double> table(Index rows, double own) {
  std::mt19937_64 random(rows);
  const auto draw = [&] { return (static_cast<double>(random() >> 11U) * 0x1p-53) - 0.5; };
  Matrix<double> data(rows, kAtoms + 1);
  for (Index i = 0; i < rows; ++i) {
    const double shared = draw();
    for (Index j = 0; j <= kAtoms; ++j) data(i, j) = shared + ((j < kAtoms ? own : 1) * draw());
  }
  data.colwise().normalize();
  return data;
}

/// The least rss of `count` groups of `width` adjacent columns.
double enumerated(const Matrix<double>& data, int count, Index width) {
  double best = 1;
  for (unsigned set = 0; set < 1U << (kAtoms / width); ++set) {
    if (std::popcount(set) != count) continue;
    Matrix<double> atoms(data.rows(), count * width);
    for (Index j = 0, place = 0; j < kAtoms; ++j) {
      if ((set >> (j / width) & 1U) != 0) atoms.col(place++) = data.col(j);
    }
    const Vector<double> rotated =
        atoms.householderQr().householderQ().adjoint() * data.col(kAtoms);
    best = std::min(best, rotated.tail(data.rows() - atoms.cols()).squaredNorm());
  }
  return best;
}

TEST(Proof, EqualsEnumerationFromAnEmptyStart) {
  Team team(2);
  const std::vector<double> errors(kAtoms, 1e-15);
  for (const Index rows : {7, 30}) {
    for (const double own : {1.0, 1e-9}) {
      const Matrix<double> data = table(rows, own);
      for (int k = 1; k <= 5; ++k) {
        const Proof proof = prove<double>(team, {view_of(data), errors, 0, k, {}, 60, nullptr});
        const double best = enumerated(data, k, 1);
        EXPECT_TRUE(proof.certified);
        EXPECT_NEAR(proof.rss, best, 1e-4 * best);
        EXPECT_LE(proof.lower_bound, proof.rss);
      }
    }
  }
}

TEST(Constraints, GroupsAreWholeAndSignsHold) {
  Team team(2);
  const Matrix<double> data = table(30, 0.5);
  const auto dictionary = dense_dictionary(view_of(data).middle_cols(0, kAtoms), 0);
  const auto signal = view_of(data).middle_cols(kAtoms, 1);
  Options options;
  options.rule = Rule::kBestSubset;
  options.k = 2;
  options.groups = {0, 0, 1, 1, 2, 2, 3, 3, 4, 4};
  EXPECT_NEAR(solve(team, *dictionary, signal, options).rss, enumerated(data, 2, 2), 1e-12);

  options.groups.clear();
  options.k = kAtoms;
  options.nonneg = true;
  const Solution<double> found = solve(team, *dictionary, signal, options);
  Vector<double> residual = data.col(kAtoms);
  for (std::size_t j = 0; j < found.support.size(); ++j) {
    EXPECT_GT(found.coef[j], 0);
    residual -= found.coef[j] * data.col(found.support[j]);
  }
  for (Index j = 0; j < kAtoms; ++j) EXPECT_LT(data.col(j).dot(residual), 1e-12);
}

}  // namespace
}  // namespace lrgreedy
