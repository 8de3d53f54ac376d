// The sampler's loops over all atoms, which the compiler vectorises.
#pragma once

#include <cstdint>

#include "kernels/elementwise.hpp"

namespace lrgreedy::kernels::LRGREEDY_ISA {

template <class T>
void log_gains(const T* norms, T least_norm, T energy, T scale, T offset, Index size, T* values) {
  if (energy == 0) {
    for (Index i = 0; i < size; ++i)
      values[i] = offset + (scale * values[i] / larger(norms[i], least_norm));
    return;
  }
  // -log(1 - x) = 2 atanh(t), for t = x / (2 - x).
  for (Index i = 0; i < size; ++i) {
    const T rest = (2 * energy * larger(norms[i], least_norm)) - values[i];
    const T t = values[i] / larger(rest, values[i]);
    const T u = t * t;
    const T series = 1 + (u * (T{1} / 3 + (u * (T{1} / 5 + (u * (T{1} / 7 + (u * (T{1} / 9))))))));
    values[i] = offset + (2 * scale * t * series);
  }
}

/// For x from -87 to 1, and good to 2e-7.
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
void odds(const T* exponents, T shift, const T* norms, T least_norm, T most_norm, bool by_root,
          Index size, float* out) {
  const auto apply = [&](auto raise) {
    for (Index i = 0; i < size; ++i) {
      const auto exponent = static_cast<float>(larger(exponents[i] - shift, T{kLeastExponent}));
      const auto norm = static_cast<float>(larger(norms[i], least_norm));
      out[i] = raise(static_cast<float>(most_norm) / norm) * exponential(exponent);
    }
  };
  if (by_root) {
    apply([](float ratio) { return root(ratio); });
  } else {
    apply([](float ratio) { return ratio; });
  }
}

}  // namespace lrgreedy::kernels::LRGREEDY_ISA
