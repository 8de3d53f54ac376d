// Moves applied to candidates by way of a matrix in 16-bit integers.
#pragma once

#include "kernels/rounded.hpp"

namespace lrgreedy::kernels::LRGREEDY_ISA {

template <class T>
void round_direction(const T* __restrict from, T step, Index size, std::int16_t* __restrict to,
                     T* __restrict drift) {
  constexpr int kShift = 1 << 15;  // makes every value positive, so that truncation rounds down
  for (Index i = 0; i < size; ++i) {
    const T within = larger(T{-1}, -larger(T{-1}, -from[i]));
    const int whole = static_cast<int>((within * kRoundedNorm) + T{kShift + 0.5}) - kShift;
    to[i] = static_cast<std::int16_t>(whole);
    drift[i] += step * (from[i] - (static_cast<T>(whole) * (T{1} / kRoundedNorm)));
  }
}

/// On `size` columns from `first` on, where u is `unit` times the `products`.
template <class Number>
LRGREEDY_INLINE void apply_rough_move(const RoughMove& move, const Number* __restrict products,
                                      float unit, Index first, Index size) {
  float* __restrict correlation = move.correlation + first;
  float* __restrict norm = move.norm + first;
  const float keep = move.keep;
  const float step = move.step;
  const float sign = move.sign;
  const float error = move.error;
  LRGREEDY_KEEP_LOOP
  for (Index w = 0; w < size; ++w) {
    const float u = static_cast<float>(products[w]) * unit;
    correlation[w] = (keep * correlation[w]) + (step * u);
    const float least = norm[w] + (sign * u * u) - (error * ((2 * larger(u, -u)) + error));
    norm[w] = larger(least, kLeastRoughNorm);
  }
}

inline void move_roughly(const RoughMove& move, const float* u, Index size) {
  apply_rough_move(move, u, 1, 0, size);
}

/// kCount moves on one panel. It fetches the lines from `ahead` on, `ahead_step` bytes a row.
template <int kCount>
void screen_tile(const Pair* wide, Index depth, const RoughMove* moves, Index first,
                 const char* ahead, Index ahead_step) {
  constexpr int kPacks = kPanel / kLanes<Pair>;
  constexpr bool kIsBlock = kCount > 2;
  const std::int16_t* directions[kCount];
  LRGREEDY_UNROLL
  for (int j = 0; j < kCount; ++j) {
    directions[j] = moves[j].direction;
    if constexpr (kIsBlock) {
      LRGREEDY_PREFETCH(moves[j].correlation + first, 3);
      LRGREEDY_PREFETCH(moves[j].norm + first, 3);
    }
  }
  Pack<Pair> sums[kCount][kPacks];
  clear(sums);
  for (Index d = 0; d < depth; ++d, ahead += ahead_step) {
    if constexpr (kIsBlock) LRGREEDY_PREFETCH(ahead, 2);
    Pack<Pair> row[kPacks];
    LRGREEDY_UNROLL
    for (int i = 0; i < kPacks; ++i) row[i] = load(wide + (d * kPanel) + (i * kLanes<Pair>));
    LRGREEDY_UNROLL
    for (int j = 0; j < kCount; ++j) {
      Pair pair = 0;
      std::memcpy(&pair, directions[j] + (2 * d), sizeof(pair));
      const Pack<Pair> factor = splat(pair);
      LRGREEDY_UNROLL
      for (int i = 0; i < kPacks; ++i) sums[j][i] += in_register(dot_pairs(row[i], factor));
    }
  }
  Pair lines[kCount][kPanel];
  LRGREEDY_UNROLL
  for (int j = 0; j < kCount; ++j) {
    LRGREEDY_UNROLL
    for (int i = 0; i < kPacks; ++i) store(lines[j] + (i * kLanes<Pair>), sums[j][i]);
  }
  constexpr float kUnit = 1.0F / kRoundedNorm / kRoundedNorm;
  for (int j = 0; j < kCount; ++j) apply_rough_move(moves[j], lines[j], kUnit, first, kPanel);
}

inline void screen(const Screening& s) {
  constexpr int kMost = smaller(kRoundedGroup * kLanes<Pair> / kPanel, 6);
  // The tiles share out the fetching of the next panel.
  const Index ahead_step = (kLineBytes * kMost + s.count - 1) / (s.count + (s.count == 0 ? 1 : 0));
  for (Index first = s.first; first < s.end; first += kPanel) {
    const Pair* panel = s.panels + (first * s.depth);
    const char* ahead = reinterpret_cast<const char*>(panel + (s.depth * kPanel));
    Index done = 0;
    const auto tiles = [&]<int kCount>() {
      for (; done + kCount <= s.count; done += kCount, ahead += ahead_step * s.depth)
        screen_tile<kCount>(panel, s.depth, s.moves + done, first, ahead, ahead_step);
    };
    tiles.template operator()<kMost>();
    tiles.template operator()<2>();
    tiles.template operator()<1>();
  }
}

}  // namespace lrgreedy::kernels::LRGREEDY_ISA
