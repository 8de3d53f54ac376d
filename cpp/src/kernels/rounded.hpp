// Rounding to 16-bit integers, and the thin product of matrices so rounded.
#pragma once

#include "simd.hpp"

namespace lrgreedy::kernels::LRGREEDY_ISA {

template <class T>
void round_randomly(const T* from, Index ahead, const T* scales, const float* dither, Index size,
                    std::int16_t* to) {
  constexpr int kShift = 1 << 15;  // makes every value positive, so that truncation rounds down
  constexpr Index kBlock = 64;
  const auto round = [&](Index first, Index count) {
    for (Index i = first; i < first + count; ++i) {
      const float shifted = static_cast<float>(from[i] * scales[i]) + dither[i] + kShift;
      to[i] = static_cast<std::int16_t>(static_cast<int>(shifted) - kShift);
    }
  };
  Index first = 0;
  for (; first + kBlock <= size; first += kBlock) {
    for (Index i = 0; i < kBlock; i += kLineBytes / sizeof(T)) {
      LRGREEDY_PREFETCH(from + ahead + first + i, 2);
    }
    round(first, kBlock);
  }
  round(first, size - first);
}

/// Each lane holds two 16-bit numbers. Returns the dot product of the pairs, lane by lane.
inline Pack<Pair> dot_pairs(Pack<Pair> a, Pack<Pair> b) {
#ifndef LRGREEDY_X86_PACKS
  return ((a >> 16) * (b >> 16)) + (((a << 16) >> 16) * ((b << 16) >> 16));
#elif defined(__AVX512F__)
  return Pack<Pair>(_mm512_madd_epi16(__m512i(a), __m512i(b)));
#elif defined(__AVX2__)
  return Pack<Pair>(_mm256_madd_epi16(__m256i(a), __m256i(b)));
#else
  return Pack<Pair>(_mm_madd_epi16(__m128i(a), __m128i(b)));
#endif
}

inline void rounded_product(const Pair* panel, const Pair* thin, Index depth, Index count,
                            std::int32_t* out) {
  constexpr int kPacks = kPanel / kLanes<Pair>;
  constexpr int kCount = kRoundedGroup / kPacks;
  // The tiles share out the fetching of the lines that follow these.
  const Index ahead_step = (kLineBytes * kCount + count - 1) / count;
  const char* ahead = reinterpret_cast<const char*>(panel + (depth * kPanel));
  for (Index c = 0; c < count; c += kCount) {
    const Pair* wide = panel;
    const Pair* factors = thin + c;
    Pack<Pair> sums[kCount][kPacks] = {};
    for (Index d = 0; d < depth; ++d, wide += kPanel, factors += count, ahead += ahead_step) {
      LRGREEDY_PREFETCH(ahead, 2);
      Pack<Pair> row[kPacks];
      LRGREEDY_UNROLL
      for (int i = 0; i < kPacks; ++i) row[i] = load(wide + (i * kLanes<Pair>));
      LRGREEDY_UNROLL
      for (int j = 0; j < kCount; ++j) {
        const Pack<Pair> factor = splat(factors[j]);
        LRGREEDY_UNROLL
        for (int i = 0; i < kPacks; ++i) {
          sums[j][i] += dot_pairs(row[i], factor);
          LRGREEDY_KEEP_IN_REGISTER(sums[j][i]);
        }
      }
    }
    LRGREEDY_UNROLL
    for (int j = 0; j < kCount; ++j) {
      LRGREEDY_UNROLL
      for (int i = 0; i < kPacks; ++i) {
        std::int32_t* to = out + ((c + j) * kPanel) + (i * kLanes<Pair>);
        store(to, load(to) + sums[j][i]);
      }
    }
  }
}

}  // namespace lrgreedy::kernels::LRGREEDY_ISA
