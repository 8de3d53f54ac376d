// The kernels of a move and of the search for the next.
#include "kernels.hpp"

namespace lrgreedy {
namespace {

TYPED_TEST(Kernels, Project) {
  using T = TypeParam;
  this->for_each_case([&](const auto& table, Index count) {
    const Index size = 3 * kernels::kPanel;
    auto columns = gaussian<T>(count * size, 1);
    for (T& value : columns) value /= 8;
    const auto vector = gaussian<T>(size, 2);
    std::vector<T> out(size), expected(size);
    T energy = 0;
    for (Index c = 0; c < count; ++c) {
      const T dot = std::inner_product(vector.begin(), vector.end(), &columns[c * size], T{0});
      energy += dot * dot;
      for (Index i = 0; i < size; ++i) expected[i] += dot * columns[c * size + i];
    }
    this->expect_close({table.project(columns.data(), count, size, vector.data(), out.data())},
                       {energy});
    this->expect_close(out, expected);
  });
}

TYPED_TEST(Kernels, SweepUpdatesAndFindsTheBest) {
  using T = TypeParam;
  this->for_each_case([&](const auto& table, Index units) {
    const Index size = units * kernels::kSweepUnit;
    auto correlation = gaussian<T>(2 * size, 1);
    const auto update = gaussian<T>(2 * size, 2);
    const auto step = gaussian<T>(4, 3);
    std::vector<T> norms(size, 4);
    auto expected = correlation;
    auto expected_norms = norms;
    kernels::Best<T> best{kNone, 0};
    for (Index i = 0; i < size; ++i) {
      for (Index q = 0; q < 2; ++q) {
        expected[i] += step[q] * update[q * size + i];
        expected[size + i] += step[2 + q] * update[q * size + i];
        expected_norms[i] -= abs2(update[q * size + i]);
      }
      const T score = (abs2(expected[i]) + abs2(expected[size + i])) / expected_norms[i];
      if (expected_norms[i] > 1 && score > best.score) best = {i, score};
    }
    const auto found = table.sweep({correlation.data(), size, 2, norms.data(), update.data(), size,
                                    2, step.data(), -1, 1, 0, true, size});
    EXPECT_EQ(found.index, best.index);
    EXPECT_EQ(found.least_norm,
              std::min(T{1}, as_vector(norms.data(), size).cwiseAbs().minCoeff()));
    this->expect_close({found.score}, {best.score});
    this->expect_close(correlation, expected);
    this->expect_close(norms, expected_norms);

    std::ranges::fill(correlation, 1);
    std::ranges::fill(norms, 1);
    norms[0] = norms[1] = norms[2] = 0;
    const auto tie = table.sweep(
        {correlation.data(), size, 1, norms.data(), nullptr, 0, 0, nullptr, 0, 0, 0, true, size});
    EXPECT_EQ(tie.index, 3);
  });
}

TYPED_TEST(Kernels, AdvanceUpdatesAndFindsTheBest) {
  using T = TypeParam;
  this->for_each_case([&](const auto& table, Index units) {
    const Index size = units * kernels::kSweepUnit;
    const auto entries = gaussian<T>(2 * size, 1);
    auto weights = gaussian<T>(kernels::kPanel, 2);
    const bool twice = units % 2 == 1;
    const T* columns[] = {&entries[0], &entries[size]};
    auto correlation = gaussian<T>(size, 3);
    std::vector<T> norms(size, 4), expected(size), expected_norms(size);
    kernels::Best<T> best{kNone, 0};
    for (Index i = 0; i < size; ++i) {
      const T u = weights[0] * columns[0][i] + weights[1] * columns[1][i];
      const T v = twice ? weights[2] * columns[0][i] + weights[3] * columns[1][i] : 0;
      expected[i] = correlation[i] + 2 * u - v;
      expected_norms[i] = 4 - u * u / 64 + v * v / 8;
      if (const T score = abs2(expected[i]) / expected_norms[i]; score > best.score)
        best = {i, score};
    }
    const kernels::GramMove<T> moves[] = {{&weights[0], 2, T{-1} / 64},
                                          {&weights[2], -1, T{1} / 8}};
    const auto advance = [&](Index count) {
      return table.advance({columns, count, moves, twice ? &moves[1] : nullptr, correlation.data(),
                            norms.data(), correlation.data(), norms.data(), true, size});
    };
    EXPECT_EQ(advance(2).index, best.index);
    this->expect_close(correlation, expected);
    this->expect_close(norms, expected_norms);

    std::ranges::fill(correlation, 1);
    std::ranges::fill(norms, 1);
    std::fill_n(norms.begin(), 3, std::numeric_limits<T>::infinity());
    EXPECT_EQ(advance(0).index, 3);

    correlation[size - 1] = 3;
    norms[size - 1] = 16;
    for (const bool by_gain : {true, false}) {
      const auto found = table.advance({nullptr, 0, nullptr, nullptr, correlation.data(),
                                        norms.data(), nullptr, nullptr, by_gain, size});
      EXPECT_EQ(found.index, by_gain ? 3 : size - 1);
    }
  });
}

TYPED_TEST(Kernels, BorderAndUpdateInvertAMatrix) {
  using T = TypeParam;
  this->for_each_case([&](const auto& table, Index size) {
    const Index room = round_up(size + 1, kernels::kPanel);
    const auto entry = [](Index i, Index j) {
      return static_cast<T>(std::pow(0.5, std::abs(i - j)));
    };
    std::vector<T> inverse(room * room), diagonal(room), z(room), g(room), v(room);
    const kernels::SmallInverse<T> small{inverse.data(), room, diagonal.data(), z.data()};
    for (Index k = 0; k < size; ++k) {
      for (Index j = 0; j <= k; ++j) g[j] = entry(j, k);
      table.border(small, k, g.data(), v.data());
      const T pivot = std::inner_product(g.begin(), g.end(), v.begin(), T{0});
      table.update(small, k + 1, v.data(), 1 / pivot, 0);
    }
    std::vector<T> product(size), unit(size);
    unit[size / 2] = 1;
    for (Index i = 0; i < size; ++i) {
      EXPECT_NEAR(diagonal[i], inverse[i * room + i], 10 * kEpsilon<T>);
      for (Index j = 0; j < size; ++j)
        product[i] += inverse[std::max(i, j) * room + std::min(i, j)] * entry(j, size / 2);
    }
    this->expect_close(product, unit);
  });
}

TYPED_TEST(Kernels, Reflect) {
  using T = TypeParam;
  this->for_each_case([&](const auto& table, Index size) {
    const Index count = 7;
    const auto vector = gaussian<T>(size, 1);
    auto columns = gaussian<T>(count * size, 2);
    auto heads = gaussian<T>(count, 3);
    auto expected = columns;
    auto expected_heads = heads;
    for (Index c = 0; c < count; ++c) {
      const T step =
          T(0.1) * std::inner_product(vector.begin(), vector.end(), &columns[c * size], heads[c]);
      expected_heads[c] -= step;
      for (Index i = 0; i < size; ++i) expected[c * size + i] -= step * vector[i];
    }
    table.reflect({vector.data(), size, T(0.1), columns.data(), size, heads.data(), 1, count});
    this->expect_close(columns, expected);
    this->expect_close(heads, expected_heads);
  });
}

}  // namespace
}  // namespace lrgreedy
