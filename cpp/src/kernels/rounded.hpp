// Rounding to 16-bit integers, and the thin product of matrices so rounded.
#pragma once

#include "kernels/simd.hpp"

namespace lrgreedy::kernels::LRGREEDY_ISA {

template <class T, class Scale>
void round_scaled(const T* from, Index ahead, Scale scale, const float* dither, Index size,
                  std::int16_t* to) {
  constexpr int kShift = 1 << 15;  // makes every value positive, so that truncation rounds down
  constexpr Index kBlock = 64;
  const auto round = [&](Index first, Index count) {
    for (Index i = first; i < first + count; ++i) {
      const float shifted = static_cast<float>(from[i] * scale(i)) + dither[i] + kShift;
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

template <class T>
void round_randomly(const T* from, Index ahead, const T* scales, Index step, const float* dither,
                    Index size, std::int16_t* to) {
  if (step == 0) {
    round_scaled(from, ahead, [scale = *scales](Index) { return scale; }, dither, size, to);
  } else {
    round_scaled(from, ahead, [scales](Index i) { return scales[i]; }, dither, size, to);
  }
}

template <class T>
void round_rows(const RowRounding<T>& given) {
  const RowRounding<T> r = given;
  constexpr int kShift = 1 << 15;
  for (Index first = 0; first < r.cols; first += kPanel) {
    Pair* out = r.out + (first / kPanel * r.panel_stride);
    const T* scales = r.scales + first;
    for (Index row = 0; row < r.rows; row += 2, out += kPanel) {
      const T* low = r.from + (row * r.stride) + first;
      const float* low_dither = r.dithers[row] + first;
      const float* high_dither = r.dithers[row + 1] + first;
      const auto round = [&](const T* from, const float* dither, Index i) {
        const float shifted = static_cast<float>(from[i] * scales[i]) + dither[i] + kShift;
        return static_cast<std::uint32_t>(static_cast<int>(shifted));
      };
      std::uint32_t line[kPanel];
      LRGREEDY_KEEP_LOOP
      for (Index i = 0; i < kPanel; ++i) {
        line[i] = (round(low, low_dither, i) | (round(low + r.stride, high_dither, i) << 16U)) ^
                  0x80008000U;
      }
      std::memcpy(out, line, sizeof(line));
    }
  }
}

inline void interleave(const std::int16_t* runs, Index stride, Index depth, Pair* panel) {
  using Four = Pack<Pair, 16>;
  const auto low = [](Four a, Four b) { return Four{a[0], b[0], a[1], b[1]}; };
  const auto high = [](Four a, Four b) { return Four{a[2], b[2], a[3], b[3]}; };
  Index d = 0;
  for (; d + 4 <= depth; d += 4) {
    LRGREEDY_UNROLL
    for (Index w = 0; w < kPanel; w += 4) {
      Four in[4];
      LRGREEDY_UNROLL
      for (int c = 0; c < 4; ++c) {
        std::memcpy(static_cast<void*>(&in[c]), runs + ((w + c) * stride) + (2 * d), sizeof(Four));
      }
      const Four half[] = {low(in[0], in[2]), low(in[1], in[3]), high(in[0], in[2]),
                           high(in[1], in[3])};
      const Four out[] = {low(half[0], half[1]), high(half[0], half[1]), low(half[2], half[3]),
                          high(half[2], half[3])};
      LRGREEDY_UNROLL
      for (int row = 0; row < 4; ++row)
        std::memcpy(panel + ((d + row) * kPanel) + w, &out[row], sizeof(Four));
    }
  }
  for (; d < depth; ++d) {
    for (Index w = 0; w < kPanel; ++w) {
      std::memcpy(panel + (d * kPanel) + w, runs + (w * stride) + (2 * d), sizeof(Pair));
    }
  }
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

/// kCount of the thin vectors. It fetches the lines from `ahead` on, `ahead_step` bytes a row.
template <int kCount>
void rounded_tile(const Pair* wide, const Pair* factors, Index depth, Index count,
                  std::int32_t* out, const char* ahead, Index ahead_step) {
  constexpr int kPacks = kPanel / kLanes<Pair>;
  Pack<Pair> sums[kCount][kPacks];
  clear(sums);
  for (Index d = 0; d < depth; ++d, wide += kPanel, factors += count, ahead += ahead_step) {
    if constexpr (kCount > kLeastRoundedGroup) LRGREEDY_PREFETCH(ahead, 2);
    Pack<Pair> row[kPacks];
    LRGREEDY_UNROLL
    for (int i = 0; i < kPacks; ++i) row[i] = in_register(load(wide + (i * kLanes<Pair>)));
    LRGREEDY_UNROLL
    for (int j = 0; j < kCount; ++j) {
      const Pack<Pair> factor = splat(factors[j]);
      LRGREEDY_UNROLL
      for (int i = 0; i < kPacks; ++i) sums[j][i] += in_register(dot_pairs(row[i], factor));
    }
  }
  LRGREEDY_UNROLL
  for (int j = 0; j < kCount; ++j) {
    LRGREEDY_UNROLL
    for (int i = 0; i < kPacks; ++i) {
      std::int32_t* to = out + (j * kPanel) + (i * kLanes<Pair>);
      store(to, load(to) + sums[j][i]);
    }
  }
}

inline void rounded_product(const Pair* panel, const Pair* thin, Index depth, Index count,
                            std::int32_t* out) {
  constexpr int kMost = kRoundedGroup * kLanes<Pair> / kPanel;
  // The tiles share out the fetching of the lines that follow these.
  const Index ahead_step = (kLineBytes * kMost + count - 1) / count;
  const char* ahead = reinterpret_cast<const char*>(panel + (depth * kPanel));
  Index c = 0;
  const auto tiles = [&]<int kCount>() {
    for (; c + kCount <= count; c += kCount, ahead += ahead_step * depth)
      rounded_tile<kCount>(panel, thin + c, depth, count, out + (c * kPanel), ahead, ahead_step);
  };
  tiles.template operator()<kMost>();
  tiles.template operator()<kLeastRoundedGroup>();
}

}  // namespace lrgreedy::kernels::LRGREEDY_ISA
