// The kernels of the 16-bit copy.
#include <bit>

#include "kernels.hpp"

namespace lrgreedy {
namespace {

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
  const Index count = kernels::kRoundedGroup + (3 * kernels::kLeastRoundedGroup);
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

TYPED_TEST(Kernels, RoundADirectionAndKeepWhatIsLost) {
  using T = TypeParam;
  this->for_each_case([&](const auto& table, Index size) {
    auto from = gaussian<T>(size, 1);
    as_vector(from.data(), size).normalize();
    std::vector<std::int16_t> rounded(size);
    std::vector<T> drift(size, 1);
    table.round_direction(from.data(), 100, size, rounded.data(), drift.data());
    for (Index i = 0; i < size; ++i) {
      const double lost = from[i] - (rounded[i] / double{kernels::kRoundedNorm});
      EXPECT_LE(std::abs(lost) * kernels::kRoundedNorm, 0.51);
      EXPECT_NEAR(drift[i], 1 + (100 * lost), 2e-5);
    }
  });
}

TEST(Screen, AppliesEachMoveToItsOwnCandidates) {
  constexpr Index kRows = 22;
  constexpr Index kCols = 2 * kernels::kPanel;
  constexpr Index kCount = 9;
  const auto integers = [](Index size, unsigned seed) {
    std::vector<std::int16_t> values;
    for (const float z : gaussian<float>(size, seed))
      values.push_back(static_cast<std::int16_t>(4000 * z));
    return values;
  };
  const auto columns = integers(kRows * kCols, 1);
  const auto directions = integers(kRows * kCount, 2);
  for (const char* cap : {"baseline", "avx2", "avx512"}) {
    const kernels::InstructionSet& set = kernels::select(cap);
    std::vector<kernels::Pair> panels(kRows * kCols / 2);
    for (Index first = 0; first < kCols; first += kernels::kPanel)
      set.interleave(&columns[first * kRows], kRows, kRows / 2, &panels[first * kRows / 2]);
    std::vector<float> correlations(kCount * kCols, 1);
    std::vector<float> norms(kCount * kCols, 1);
    std::vector<kernels::RoughMove> moves;
    for (Index c = 0; c < kCount; ++c) {
      moves.push_back(
          {&directions[c * kRows], &correlations[c * kCols], &norms[c * kCols], 0.5, 2, -1, 0.01F});
    }
    set.screen({panels.data(), kRows / 2, 0, kCols, moves.data(), kCount});
    for (Index at = 0; at < kCount * kCols; ++at) {
      double u = 0;
      for (Index i = 0; i < kRows; ++i)
        u += columns[(at % kCols * kRows) + i] * directions[(at / kCols * kRows) + i];
      u /= double{kernels::kRoundedNorm} * kernels::kRoundedNorm;
      EXPECT_NEAR(correlations[at], 0.5 + (2 * u), 1e-6) << cap;
      EXPECT_NEAR(norms[at], 1 - (u * u) - (0.01 * ((2 * std::abs(u)) + 0.01)), 1e-6) << cap;
    }
  }
}

}  // namespace
}  // namespace lrgreedy
