// The kernels of products and sums.
#include "kernels.hpp"

namespace lrgreedy {
namespace {

TYPED_TEST(Kernels, Product) {
  using T = TypeParam;
  this->for_each_case([&](const auto& table, Index width) {
    for (const Index count : {1, 5, 12, 17}) {
      const Index depth = 19;
      const auto wide = gaussian<T>(depth * width, 1);
      const auto thin = gaussian<T>(depth * count, 2);
      const auto before = gaussian<T>(count * width, 3);
      auto out = before;
      auto expected = before;
      for (Index at = 0; at < count * width; ++at) {
        for (Index d = 0; d < depth; ++d) {
          expected[at] += wide[d * width + at % width] * thin[d * count + at / width];
        }
      }
      table.product(
          {wide.data(), width, thin.data(), count, 1, out.data(), width, depth, width, count});
      this->expect_close(out, expected);

      for (Index at = 0; at < count * width; ++at) expected[at] -= before[at];
      std::ranges::fill(out, std::numeric_limits<T>::quiet_NaN());
      table.product({wide.data(), width, thin.data(), count, 1, out.data(), width, depth, width,
                     count, 0, 0, true});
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

TYPED_TEST(Kernels, ThinProductsInBothOrders) {
  using T = TypeParam;
  this->for_each_case([&](const auto& table, Index rows) {
    for (const Index cols : {1, 6, 16, 29, 53, 83, 131}) {
      for (const Index count : {0, 1, 2, 3, 4, 5, 8, 27}) {
        const bool by_rows = (cols + count) % 3 != 0;
        const Index step = by_rows ? 2 : 1;
        const T scale = by_rows && rows == 16 ? 0.5 : 1;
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

TYPED_TEST(Kernels, TransposeWritesOnlyTheWantedColumns) {
  using T = TypeParam;
  this->for_each_case([&](const auto& table, Index size) {
    const auto matrix = gaussian<T>(5 * size, 1);
    std::vector<T> out(4 * size), expected(4 * size);
    T* to[] = {&out[0], nullptr, &out[2 * size], &out[3 * size]};
    for (const Index c : {0, 2, 3}) {
      for (Index i = 0; i < size; ++i) expected[c * size + i] = matrix[5 * i + 1 + c];
    }
    table.transpose(&matrix[1], 5, size, to);
    EXPECT_EQ(out, expected);
  });
}

TYPED_TEST(Kernels, Energies) {
  using T = TypeParam;
  this->for_each_case([&](const auto& table, Index units) {
    const Index size = 9 * units;
    const auto data = gaussian<T>(size, 1);
    const auto scales = gaussian<T>(size, 2);
    std::vector<T> halved(size), expected, energies(2);
    for (Index i = 0; i < size; ++i) {
      energies[0] += abs2(expected.emplace_back(data[i] / 2));
      energies[1] += abs2(data[i] * scales[i]);
    }
    this->expect_close({table.rescale(data.data(), 0.5, size, halved.data()),
                        table.scaled_squares(data.data(), scales.data(), size)},
                       energies);
    EXPECT_EQ(halved, expected);
  });
}

TYPED_TEST(Kernels, Residual) {
  using T = TypeParam;
  this->for_each_case([&](const auto& table, Index units) {
    const Index size = units * 9;
    const Index count = units == 7 ? 259 : 1 + units % 20;
    auto data = gaussian<T>((count + 2) * (size + 1), 1);
    for (T& value : data) value /= count > 20 ? 16 : 4;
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

TYPED_TEST(Kernels, Trial) {
  using T = TypeParam;
  this->for_each_case([&](const auto& table, Index length) {
    const Index atoms = padded(length);
    const Index size = 3;
    const auto data = gaussian<T>((size + 2) * atoms, 1);
    const auto lower = gaussian<T>(size * size, 2);
    const auto factors = gaussian<T>(2 * size, 3);
    const std::vector<const T*> columns{data.data(), data.data() + atoms, data.data() + 2 * atoms};
    const T* diagonal = data.data() + size * atoms;
    const bool positive = length % 2 == 0;
    std::vector<T> rho(diagonal, diagonal + atoms), c(diagonal + atoms, diagonal + 2 * atoms);
    for (Index i = 0; i < atoms; ++i) {
      T parts[size];
      for (Index j = 0; j < size; ++j) {
        parts[j] = columns[j][i];
        for (Index l = 0; l < j; ++l) parts[j] -= lower[j * size + l] * parts[l];
        rho[i] -= factors[j] * parts[j] * parts[j];
        c[i] -= factors[size + j] * parts[j];
      }
      if (positive) c[i] = std::max(c[i], T{0});
    }
    std::vector<T> scratch(size * kernels::kSweepUnit), norms(atoms), correlations(atoms);
    table.trial({columns.data(), lower.data(), factors.data(), &factors[size], size, diagonal,
                 diagonal + atoms, atoms, positive, scratch.data(), norms.data(),
                 correlations.data()});
    this->expect_close(norms, rho);
    this->expect_close(correlations, c);
  });
}

TYPED_TEST(Kernels, RotationsByEachAreRotationsInTurn) {
  using T = TypeParam;
  this->for_each_case([&](const auto& table, Index given) {
    const Index size = round_up(given, kernels::kPanel);
    const std::vector<T> turns{T(0.6), T(0.8), T(-0.28), T(0.96)};
    auto column = gaussian<T>(size, 1), carried = gaussian<T>(2 * size, 2);
    auto rotated = column, kept = carried;
    for (Index r = 0; r < 2; ++r) {
      for (Index i = 0; i < size; ++i) {
        const T own = rotated[i], carry = kept[r * size + i];
        rotated[i] = turns[2 * r] * own - turns[2 * r + 1] * carry;
        kept[r * size + i] = turns[2 * r] * carry + turns[2 * r + 1] * own;
      }
    }
    table.rotate_by_each(column.data(), carried.data(), size, turns.data(), 2, size, column.data());
    this->expect_close(column, rotated);
    this->expect_close(carried, kept);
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

}  // namespace
}  // namespace lrgreedy
