// A Gram source that the library does not have, written against the engine as it is.
#include <gtest/gtest.h>

#include "engine/gram/pursuit.hpp"
#include "engine/pursue.hpp"
#include "lrgreedy/lrgreedy.hpp"
#include "problems.hpp"

namespace lrgreedy {
namespace {

/// Atom j is a step of norm 1 that rises at sample j. No matrix is stored: products are sums.
class Steps final : public GramSource<double> {
 public:
  explicit Steps(const Vector<double>& y)
      : GramSource({.size = y.size(), .rounding_energy = abs2(kEpsilon<double> * y.norm())}),
        y_(y),
        product_(Vector<double>::Zero(padded(y.size()))) {}

  void diagonal(double* out) const override { std::fill_n(out, y_.size(), 1); }
  double cross(Atoms support, Index atom, double* out) override {
    for (const Index j : support) *out++ = height(std::min(j, atom)) / height(std::max(j, atom));
    return 1;
  }
  Index multiply(Atoms atoms, const double* weights, const Outlook& /*outlook*/) override {
    product_.head(y_.size()) = -adjoint(residual(kNone, atoms, weights));
    return 1;
  }
  Planes<double> product(Index first, Index count, Planes<double> scratch) const override {
    std::copy_n(product_.data() + first, count, scratch.data);
    return scratch;
  }
  double evaluate(Index signal, Atoms atoms, const double* z, double* correlation) override {
    const Vector<double> rest = residual(signal, atoms, z);
    as_vector(correlation, std::ssize(atoms)) =
        adjoint(rest)(std::vector(atoms.begin(), atoms.end()));
    return rest.squaredNorm();
  }
  void correlate(Index signal, Atoms atoms, const double* z, Planes<double> out) override {
    as_vector(out.data, y_.size()) = adjoint(residual(signal, atoms, z));
  }
  double height(Index j) const { return 1 / std::sqrt(y_.size() - j); }

 private:
  Vector<double> residual(Index signal, Atoms atoms, const double* z) const {
    Vector<double> rest = signal == kNone ? Vector<double>::Zero(y_.size()) : y_;
    for (const Index j : atoms) rest.tail(y_.size() - j).array() -= *z++ * height(j);
    return rest;
  }
  Vector<double> adjoint(Vector<double> v) const {
    for (Index j = 0; j < v.size(); ++j) v[j] = v.tail(v.size() - j).sum() * height(j);
    return v;
  }

  Vector<double> y_;
  Vector<double> product_;
};

TEST(NewSource, EveryRuleEqualsTheSameRuleOnItsMatrix) {
  const Index n = 60;
  Vector<double> y = 0.1 * as_vector(problems::gaussian<double>(n, 1).data(), n);
  for (const Index jump : {7, 20, 33, 51}) y.tail(n - jump).array() += jump % 2 == 0 ? -3 : 2;
  Steps source(y);
  Matrix<double> matrix = Matrix<double>::Zero(n, n);
  for (Index j = 0; j < n; ++j) matrix.col(j).tail(n - j).setConstant(source.height(j));

  for (const Rule rule :
       {Rule::kOmp, Rule::kFols, Rule::kOlsr, Rule::kIolsr, Rule::kGalsr, Rule::kBestSubset}) {
    const Options options = problems::options_for(rule, 4);
    Team team;
    Pursuit<double> run(source, team);
    const auto found = pursue_and_report<double>(run, options);
    const auto expected = solve<double>(view_of(matrix), {y.data(), n, 1, 1, n}, options);
    EXPECT_EQ(found.support, expected.support);
    EXPECT_NEAR(found.rss, expected.rss, 1e-10);
    if (rule == Rule::kBestSubset) {
      EXPECT_EQ(found.support, (std::vector<Index>{7, 20, 33, 51}));
    }
  }
}

}  // namespace
}  // namespace lrgreedy
