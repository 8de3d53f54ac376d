// The sampler's loops over all atoms, which the compiler vectorises.
#pragma once

#include <cstdint>

#include "kernels/elementwise.hpp"

namespace lrgreedy::kernels::LRGREEDY_ISA {

/// For x from -87 to 87, and good to 2e-7.
LRGREEDY_INLINE float exponential(float x) {
  const auto biased = static_cast<std::int32_t>((x * 1.442695F) + 127.5F);
  const auto whole = static_cast<float>(biased - 127);
  const float r = (x - (whole * 0.693359375F)) + (whole * 2.12194440e-4F);  // log(2) in two parts
  const float tail = 1.F / 6 + (r * (1.F / 24 + (r * (1.F / 120 + (r * (1.F / 720))))));
  const std::int32_t bits = biased << 23;
  float power = 0;
  std::memcpy(&power, &bits, sizeof power);
  return power * (1 + (r * (1 + (r * (0.5F + (r * tail))))));
}

template <class T>
LRGREEDY_INLINE T lesser(T a, T b) {
  return a < b ? a : b;
}

struct OddsBlock {
  static constexpr int kSize = 128;

  int size;
  float norms[kSize];   // NOLINT(*-avoid-c-arrays)
  float values[kSize];  // NOLINT(*-avoid-c-arrays)
  float sums[kSize];    // NOLINT(*-avoid-c-arrays)

  /// -log(1 - u) is 2 atanh(t), for t = u / (2 - u), which is at most 1/3.
  template <bool kIsLinear, bool kByRoot>
  LRGREEDY_INLINE void add_scale(float ridge, float chance, float power) {
    for (int i = 0; i < size; ++i) {
      const float pivot = norms[i] + ridge;
      const float rest = kIsLinear ? 1 : (2 * pivot) - values[i];
      const float inverse = 1 / (pivot * rest);
      const float t = values[i] * (kIsLinear ? 1 : pivot) * inverse;
      const float u = t * t;
      const float series =
          2 + (u * (2.F / 3 + (u * (2.F / 5 + (u * (2.F / 7 + (u * (2.F / 9))))))));
      const float share = ridge * rest * inverse;
      const float exponent = power * t * (kIsLinear ? 1 : series);
      sums[i] += chance * (kByRoot ? root(share) : share) * exponential(exponent);
    }
  }
};

template <bool kIsLinear, bool kByRoot, class T>
void odds_of(const OddsSum<T>& task) {
  // Ridges up to kTiny matter little beside a norm above kLarge, and then share one term. That
  // moves its exponent by under 0.015, and it is the sum's least part.
  constexpr T kTiny = T{1.1e-5F};
  constexpr T kLarge = T{0.02F};
  constexpr T kMostExponent = 28;
  T least = task.ridges[0];
  T of_tiny = 0;
  Index usual = task.scales;
  for (; usual > 2 && task.ridges[usual - 2] <= kTiny; --usual) {
    const T ratio = task.ridges[usual - 1] / task.ridges[usual - 2];
    of_tiny = (of_tiny + task.chances[usual - 1]) * (kByRoot ? root(ratio) : ratio);
  }
  least = lesser(least, task.ridges[task.scales - 1]);
  // Since -log(1 - u) <= u / (1 - u).
  const T most = kIsLinear ? kMostExponent / task.power
                           : lesser(kMostExponent / (task.power + kMostExponent), T{0.5F});
  for (Index first = 0; first < task.size; first += OddsBlock::kSize) {
    OddsBlock block;
    block.size = static_cast<int>(smaller(task.size - first, OddsBlock::kSize));
    const T* norms = task.norms + first;
    const T* squares = task.squares + first;
    float* out = task.out + first;
    int small = 0;
    for (int i = 0; i < block.size; ++i) {
      const T norm = larger(norms[i], T{0});
      const T value = task.unit * squares[i];
      const T allowed = most * (norm + least);
      block.norms[i] = static_cast<float>(norm);
      block.values[i] = static_cast<float>(lesser(value, allowed));
      block.sums[i] = static_cast<float>(allowed - value);
    }
    for (int i = 0; i < block.size; ++i) {
      block.sums[i] = block.sums[i] < 0 ? -1e30F : 0;
      small += block.norms[i] < static_cast<float>(kLarge) ? 1 : 0;
    }
    for (Index scale = 0; scale < (small > 0 ? task.scales : usual); ++scale) {
      const T chance = task.chances[scale] + (small == 0 && scale == usual - 1 ? of_tiny : 0);
      block.add_scale<kIsLinear, kByRoot>(static_cast<float>(task.ridges[scale]),
                                          static_cast<float>(chance),
                                          static_cast<float>(task.power));
    }
    for (int i = 0; i < block.size; ++i) out[i] = larger(block.sums[i], -1.F);
  }
}

template <class T>
void odds(const OddsSum<T>& task) {
  if (task.is_linear) {
    task.by_root ? odds_of<true, true>(task) : odds_of<true, false>(task);
  } else {
    task.by_root ? odds_of<false, true>(task) : odds_of<false, false>(task);
  }
}

}  // namespace lrgreedy::kernels::LRGREEDY_ISA
