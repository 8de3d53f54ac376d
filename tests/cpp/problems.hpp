// Seeded problems for the C++ tests and the micro-benchmarks.
#pragma once

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <random>
#include <vector>

#include "analysis/problems.hpp"
#include "synthesis/dictionaries.hpp"
#include "synthesis/source.hpp"

namespace lrgreedy::problems {

template <class Scalar>
std::vector<Scalar> gaussian(Index count, unsigned seed) {
  std::mt19937 random(seed);
  std::normal_distribution<RealOf<Scalar>> normal;
  std::vector<Scalar> values(count);
  std::generate_n(as_reals(values.data()), kParts<Scalar> * count, [&] { return normal(random); });
  return values;
}

inline Options options_for(Rule rule, Index k) {
  Options options;
  options.rule = rule;
  options.k = k;
  return options;
}

/// y = M x + noise, for a Gaussian M and an x with k equally spaced entries between 1 and 2.
template <class Scalar>
struct Sparse {
  Sparse(Index m, Index n, Index k, bool fortran, RealOf<Scalar> noise = 0)
      : entries(gaussian<Scalar>(m * n, 1)),
        y(gaussian<Scalar>(m, 2)),
        matrix{entries.data(), m, n, fortran ? 1 : n, fortran ? m : 1},
        signal{y.data(), m, 1, 1, m} {
    for (Scalar& value : y) value *= noise;
    for (Index j = 0; j < k; ++j) {
      support.push_back(j * n / k);
      coef.push_back(static_cast<RealOf<Scalar>>(k + j) / static_cast<RealOf<Scalar>>(k));
      for (Index i = 0; i < m; ++i) y[i] += matrix(i, support[j]) * coef[j];
    }
  }

  std::vector<Scalar> entries;
  std::vector<Scalar> y;
  MatrixView<Scalar> matrix;
  MatrixView<Scalar> signal;
  std::vector<Index> support;
  std::vector<Scalar> coef;
};

/// A square image and its circular differences, with a symmetric random share of its frequencies.
template <class Real>
struct Image {
  Image(Index length, double share)
      : side(length),
        bank(Grid(std::vector{side, side}), 2,
             std::vector<Tap<Real>>{{0, 0, 1}, {0, side, -1}, {1, 0, 1}, {1, 1, -1}}),
        sampled(side * side),
        response(side * side) {
    std::mt19937 random(3);
    for (Index at = 0; at < side * side; ++at) {
      const Index mirror = bank.grid().difference({0, 0, 0}, bank.grid().point(at));
      const bool drawn = at == 0 || std::bernoulli_distribution(share)(random);
      sampled[at] = mirror < at ? sampled[mirror] : static_cast<Real>(drawn);
      response[at] = sampled[at] > 0 ? 0 : 1 / (power(at / side) + power(at % side));
    }
  }

  Real power(Index frequency) const {
    const double angle =
        std::numbers::pi * static_cast<double>(frequency) / static_cast<double>(side);
    return static_cast<Real>(4 * abs2(std::sin(angle)));
  }

  Index side;
  FilterBank<Real> bank;
  std::vector<Real> sampled;
  std::vector<Real> response;
};

}  // namespace lrgreedy::problems
