// Each kernel of each instruction set against a plain loop, at sizes that leave remainders.
#include <gtest/gtest.h>

#include <bit>

#include "problems.hpp"

namespace lrgreedy {
namespace {

using problems::gaussian;

template <class T>
class Kernels : public testing::Test {
 protected:
  template <class Check>
  void for_each_case(const Check& check) {
    for (const char* cap : {"baseline", "avx2", "avx512"}) {
      for (const Index size : {1, 7, 16, 37, 130}) {
        SCOPED_TRACE(testing::Message() << cap << ", size " << size);
        check(kernels_for<T>(kernels::select(cap)), size);
      }
    }
  }

  static void expect_close(const std::vector<T>& actual, const std::vector<T>& expected) {
    ASSERT_EQ(actual.size(), expected.size());
    for (std::size_t i = 0; i < actual.size(); ++i) {
      ASSERT_NEAR(actual[i], expected[i], 500 * kEpsilon<T> * (1 + std::abs(expected[i]))) << i;
    }
  }
};

using Reals = testing::Types<float, double>;
TYPED_TEST_SUITE(Kernels, Reals, );

TYPED_TEST(Kernels, Product) {
  using T = TypeParam;
  this->for_each_case([&](const auto& table, Index width) {
    for (const Index count : {1, 5, 12, 17}) {
      const Index depth = 19;
      const auto wide = gaussian<T>(depth * width, 1);
      const auto thin = gaussian<T>(depth * count, 2);
      auto out = gaussian<T>(count * width, 3);
      auto expected = out;
      for (Index at = 0; at < count * width; ++at) {
        for (Index d = 0; d < depth; ++d) {
          expected[at] += wide[d * width + at % width] * thin[d * count + at / width];
        }
      }
      table.product(
          {wide.data(), width, thin.data(), count, 1, out.data(), width, depth, width, count});
      this->expect_close(out, expected);
    }
  });
}

TYPED_TEST(Kernels, ColumnSums) {
  using T = TypeParam;
  this->for_each_case([&](const auto& table, Index size) {
    const Index count = 11;
    const auto data = gaussian<T>(count * (size + 1), 1);
    const auto weights = gaussian<T>(count, 2);
    const auto vector = gaussian<T>(size, 3);
    std::vector<const T*> columns;
    std::vector<T> sum(size), dots(count), by_column(count), by_row(size), packed;
    for (Index c = 0; c < count; ++c) {
      columns.push_back(&data[c * (size + 1)]);
      for (Index i = 0; i < size; ++i) {
        const T value = columns[c][1 + i];
        sum[i] += weights[c] * value;
        dots[c] += vector[i] * value;
        by_column[c] += value * value;
        by_row[i] += value * value;
        packed.push_back(value);
      }
    }
    const auto expect_from = [&](const std::vector<T>& expected, const auto& kernel) {
      std::vector<T> out(expected.size());
      kernel(out.data());
      this->expect_close(out, expected);
    };
    expect_from(
        sum, [&](T* out) { table.combine(columns.data(), weights.data(), count, 1, size, out); });
    expect_from(dots,
                [&](T* out) { table.dots(columns.data(), count, 1, size, vector.data(), out); });
    expect_from(by_column, [&](T* out) { table.squares(&data[1], 1, size + 1, size, count, out); });
    expect_from(by_row, [&](T* out) { table.squares(&data[1], size + 1, 1, count, size, out); });
    expect_from(packed, [&](T* out) { table.copy(&data[1], size + 1, count, size, out, size); });
  });
}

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
    EXPECT_EQ(found.faintest, std::min(T{1}, as_vector(norms.data(), size).cwiseAbs().minCoeff()));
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

TYPED_TEST(Kernels, ThinProductsInBothOrders) {
  using T = TypeParam;
  this->for_each_case([&](const auto& table, Index rows) {
    for (const Index cols : {1, 6, 16, 83}) {
      for (const Index count : {0, 1, 2, 3, 4, 8}) {
        const bool by_rows = (cols + count) % 3 != 0;
        const Index step = by_rows ? 2 : 1;
        const T scale = by_rows ? 0.5 : 1;
        const auto matrix = gaussian<T>(rows * cols, 1);
        const auto entries = gaussian<T>(count * step * (rows + 1), 2);
        std::vector<T> sums((count + 1) * (cols + 2), 1);
        auto expected = sums;
        std::vector<kernels::Factor<T>> vectors;
        std::vector<T*> out;
        for (Index v = 0; v <= count; ++v) {
          if (v < count) vectors.push_back({&entries[v * step * (rows + 1)], step, scale});
          out.push_back(&sums[v * (cols + 2)]);
          for (Index at = 0; at < rows * cols; ++at) {
            const Index i = by_rows ? at / cols : at % rows;
            const Index j = by_rows ? at % cols : at / rows;
            expected[v * (cols + 2) + 1 + j] +=
                matrix[at] * (v < count ? scale * vectors[v].data[(1 + i) * step] : matrix[at]);
          }
        }
        const auto kernel = by_rows ? table.by_rows : table.by_columns;
        kernels::Thin<T> thin{matrix.data(),
                              by_rows ? cols : rows,
                              rows,
                              cols,
                              vectors.data(),
                              count,
                              out.data(),
                              out.back(),
                              1,
                              1,
                              cols == 16};
        if (rows % 2 == 0) {  // the squares apart
          thin.squares = nullptr;
          kernel(thin);
          thin.squares = out.back();
          thin.count = 0;
        }
        kernel(thin);
        this->expect_close(sums, expected);
      }
    }
  });
}

TYPED_TEST(Kernels, Residual) {
  using T = TypeParam;
  this->for_each_case([&](const auto& table, Index units) {
    const Index size = units * 9;
    const Index count = 1 + units % 20;
    auto data = gaussian<T>((count + 2) * (size + 1), 1);
    for (T& value : data) value /= 4;
    const auto weights = gaussian<T>(count, 2);
    std::vector<const T*> columns;
    for (Index c = 0; c < count + 2; ++c) columns.push_back(&data[c * (size + 1)]);
    for (const T* signal : {columns[count], static_cast<const T*>(nullptr)}) {
      for (const T* scales : {columns[count + 1], static_cast<const T*>(nullptr)}) {
        std::vector<T> out(count), expected(count);
        double energy = 0;
        for (Index i = 1; i <= size; ++i) {
          const T scale = scales ? scales[i] : 1;
          T r = signal ? signal[i] : 0;
          for (Index c = 0; c < count; ++c) r += scale * weights[c] * columns[c][i];
          for (Index c = 0; c < count; ++c) expected[c] += columns[c][i] * scale * r;
          energy += r * r;
        }
        this->expect_close({table.residual({columns.data(), weights.data(), count, signal, scales,
                                            1, size, out.data()})},
                           {static_cast<T>(energy)});
        this->expect_close(out, expected);
      }
    }
  });
}

TYPED_TEST(Kernels, ScalingAndSearching) {
  using T = TypeParam;
  this->for_each_case([&](const auto& table, Index size) {
    const auto data = gaussian<T>(3 * size, 1);
    const Vector<T> head = as_vector(data.data(), size);
    std::vector<T> out(size);
    EXPECT_EQ(table.largest(data.data(), size), head.cwiseAbs().maxCoeff());
    this->expect_close({table.rescale(data.data(), 2, size, out.data())}, {4 * head.squaredNorm()});
    EXPECT_EQ(as_vector(out.data(), size), 2 * head);

    table.gather(&data.back(), -3, size, out.data());
    for (Index i = 0; i < size; ++i) EXPECT_EQ(out[i], data[3 * (size - i) - 1]);

    const T* norms = &data[size];
    for (Index first = 0; first <= size; ++first) {
      Index expected = first;
      while (expected < size && !(abs2(data[expected]) > norms[expected] / 2 + 4)) ++expected;
      EXPECT_EQ(table.first_above(data.data(), norms, 0.5, 4, first, size), expected);
    }
  });
}

TYPED_TEST(Kernels, RoundRowsIntoPanels) {
  using T = TypeParam;
  this->for_each_case([&](const auto& table, Index panels) {
    const Index cols = panels * kernels::kPanel;
    const auto from = gaussian<T>(4 * cols, 1);
    const std::vector<T> scales(cols, 64);
    const std::vector<float> dither(cols, 0.25F);
    const float* dithers[] = {dither.data(), dither.data(), dither.data(), dither.data()};
    std::vector<kernels::Pair> out(2 * cols);
    table.round_rows({from.data(), cols, 4, cols, scales.data(), dithers, out.data(), 32});
    for (Index at = 0; at < 4 * cols; ++at) {
      const Index i = at / cols;
      const Index j = at % cols;
      const auto pair = out[j / 16 * 32 + i / 2 * 16 + j % 16];
      ASSERT_NEAR(static_cast<std::int16_t>(pair >> (i % 2 * 16)), from[at] * 64 - 0.25,
                  0.5 + 1.0 / 256);
    }
  });
}

TYPED_TEST(Kernels, AdvanceUpdatesAndFindsTheBest) {
  using T = TypeParam;
  this->for_each_case([&](const auto& table, Index units) {
    const Index size = units * kernels::kSweepUnit;
    const auto entries = gaussian<T>(2 * size, 1);
    const auto weights = gaussian<T>(kernels::kPanel, 2);
    const T* columns[] = {&entries[0], &entries[size]};
    auto correlation = gaussian<T>(size, 3);
    std::vector<T> norms(size, 4), expected(size), expected_norms(size);
    kernels::Best<T> best{kNone, 0};
    for (Index i = 0; i < size; ++i) {
      const T u = weights[0] * columns[0][i] + weights[1] * columns[1][i];
      expected[i] = correlation[i] + 2 * u;
      expected_norms[i] = 4 - u * u / 64;
      if (const T score = abs2(expected[i]) / expected_norms[i]; score > best.score)
        best = {i, score};
    }
    const auto advance = [&](Index count) {
      return table.advance({columns, weights.data(), count, 2, T{-1} / 64, correlation.data(),
                            norms.data(), correlation.data(), norms.data(), true, size});
    };
    EXPECT_EQ(advance(2).index, best.index);
    this->expect_close(correlation, expected);
    this->expect_close(norms, expected_norms);

    std::ranges::fill(correlation, 1);
    std::ranges::fill(norms, 1);
    std::fill_n(norms.begin(), 3, std::numeric_limits<T>::infinity());
    EXPECT_EQ(advance(0).index, 3);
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
      for (Index j = 0; j < size; ++j) product[i] += inverse[i * room + j] * entry(j, size / 2);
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

TYPED_TEST(Kernels, Elementwise) {
  using T = TypeParam;
  this->for_each_case([&](const auto& table, Index size) {
    const auto from = gaussian<T>(size, 1);
    auto carried = gaussian<T>(size, 2);
    std::vector<T> to(size), rotated(size), kept(size);
    for (Index i = 0; i < size; ++i) {
      rotated[i] = T(0.6) * from[i] - T(0.8) * carried[i];
      kept[i] = T(0.6) * carried[i] + T(0.8) * from[i];
    }
    table.rotate(from.data(), carried.data(), to.data(), T(0.6), T(0.8), size);
    this->expect_close(to, rotated);
    this->expect_close(carried, kept);

    for (int quarters = 2; quarters <= 5; ++quarters) {
      std::vector<T> expected(size);
      for (Index i = 0; i < size; ++i) {
        to[i] = abs2(from[i]);
        expected[i] = 1 - 2 * std::pow(std::min(T(1), T(0.5) / to[i]), T(quarters) / 4);
      }
      table.reflection(to.data(), T(0.5), quarters, size);
      this->expect_close(to, expected);
    }

    const std::vector<T> scales(size, 64);
    const std::vector<float> dither(size, 0.25F);
    std::vector<std::int16_t> rounded(size);
    table.round_randomly(from.data(), 0, scales.data(), 1, dither.data(), size, rounded.data());
    for (Index i = 0; i < size; ++i) {
      ASSERT_NEAR(rounded[i], from[i] * 64 + 0.25 - 0.5, 0.5 + 1.0 / 256);
    }
  });
}

TEST(Interleave, PutsPairsSideBySide) {
  const Index depth = 11;
  std::vector<std::int16_t> runs(kernels::kPanel * 2 * depth);
  std::iota(runs.begin(), runs.end(), std::int16_t{-100});
  for (const char* cap : {"baseline", "avx2", "avx512"}) {
    std::vector<kernels::Pair> panel(depth * kernels::kPanel);
    kernels::select(cap).interleave(runs.data(), 2 * depth, depth, panel.data());
    for (Index at = 0; at < std::ssize(panel); ++at) {
      const std::int16_t* run = &runs[(at % kernels::kPanel * depth + at / kernels::kPanel) * 2];
      EXPECT_EQ(panel[at], std::bit_cast<kernels::Pair>(std::array{run[0], run[1]})) << cap;
    }
  }
}

TEST(RoundedProduct, IsExact) {
  using Halves = std::array<std::int16_t, 2>;
  const Index depth = 21;
  const Index count = 2 * kernels::kRoundedGroup;
  const auto pairs = [](Index size, unsigned seed) {
    std::vector<kernels::Pair> values;
    for (const auto z : gaussian<std::complex<float>>(size, seed)) {
      values.push_back(std::bit_cast<kernels::Pair>(Halves{
          static_cast<std::int16_t>(500 * z.real()), static_cast<std::int16_t>(500 * z.imag())}));
    }
    return values;
  };
  const auto panel = pairs(depth * kernels::kPanel, 1);
  const auto thin = pairs(depth * count, 2);
  std::vector<std::int32_t> expected(count * kernels::kPanel);
  for (Index at = 0; at < std::ssize(expected); ++at) {
    for (Index d = 0; d < depth; ++d) {
      const auto a = std::bit_cast<Halves>(panel[d * kernels::kPanel + at % kernels::kPanel]);
      const auto b = std::bit_cast<Halves>(thin[d * count + at / kernels::kPanel]);
      expected[at] += a[0] * b[0] + a[1] * b[1];
    }
  }
  for (const char* cap : {"baseline", "avx2", "avx512"}) {
    std::vector<std::int32_t> out(expected.size());
    kernels::select(cap).rounded_product(panel.data(), thin.data(), depth, count, out.data());
    EXPECT_EQ(out, expected) << cap;
  }
}

}  // namespace
}  // namespace lrgreedy
