// Copies from one order to another.
#pragma once

#include "kernels/columns.hpp"

namespace lrgreedy::kernels::LRGREEDY_ISA {

template <class T, int kCount = kStreams>
void copy(const T* from, Index step, Index depth, Index width, T* to, Index to_step) {
  for (; depth >= kCount; depth -= kCount, from += kCount * step, to += kCount * to_step) {
    Index w = 0;
    for (; w + kLanes<T> <= width; w += kLanes<T>) {
      LRGREEDY_UNROLL
      for (int d = 0; d < kCount; ++d) {
        store(to + (d * to_step) + w, load(from + (d * step) + w));
      }
    }
    for (int d = 0; d < kCount && w < width; ++d) {
      store_first(to + (d * to_step) + w, load_first(from + (d * step) + w, width - w), width - w);
    }
  }
  if constexpr (kCount > 1) copy<T, 1>(from, step, depth, width, to, to_step);
}

template <class T>
void gather(const T* from, Index step, Index size, T* to) {
  Index i = 0;
  for (; i + 4 <= size; i += 4, from += 4 * step) {
    const T four[] = {from[0], from[step], from[2 * step], from[3 * step]};
    std::memcpy(to + i, four, sizeof(four));
  }
  for (; i < size; ++i, from += step) to[i] = *from;
}

#if defined(LRGREEDY_X86_PACKS) && defined(__AVX2__)
/// 32 bytes of each of four adjacent columns.
LRGREEDY_INLINE void read_window(const float* from, Index step, Pack<float, 32>* columns) {
  __m256 rows[4];
  LRGREEDY_UNROLL
  for (int i = 0; i < 4; ++i)
    rows[i] = _mm256_loadu2_m128(from + ((i + 4) * step), from + (i * step));
  const __m256 low[] = {_mm256_unpacklo_ps(rows[0], rows[1]), _mm256_unpacklo_ps(rows[2], rows[3])};
  const __m256 high[] = {_mm256_unpackhi_ps(rows[0], rows[1]),
                         _mm256_unpackhi_ps(rows[2], rows[3])};
  columns[0] = _mm256_shuffle_ps(low[0], low[1], 0x44);
  columns[1] = _mm256_shuffle_ps(low[0], low[1], 0xee);
  columns[2] = _mm256_shuffle_ps(high[0], high[1], 0x44);
  columns[3] = _mm256_shuffle_ps(high[0], high[1], 0xee);
}

LRGREEDY_INLINE void read_window(const double* from, Index step, Pack<double, 32>* columns) {
  LRGREEDY_UNROLL
  for (int c = 0; c < 4; c += 2) {
    const __m256d even = _mm256_loadu2_m128d(from + (2 * step) + c, from + c);
    const __m256d odd = _mm256_loadu2_m128d(from + (3 * step) + c, from + step + c);
    columns[c] = _mm256_unpacklo_pd(even, odd);
    columns[c + 1] = _mm256_unpackhi_pd(even, odd);
  }
}
#endif

template <class T>
void transpose(const T* from, Index step, Index size, T* const* to) {
  T* const out[] = {to[0], to[1], to[2], to[3]};
  Index i = 0;
#if defined(LRGREEDY_X86_PACKS) && defined(__AVX2__)
  for (constexpr Index kRows = 32 / sizeof(T); i + kRows <= size; i += kRows) {
    Pack<T, 32> columns[kWindow];
    read_window(from + (i * step), step, columns);
    LRGREEDY_UNROLL
    for (int c = 0; c < kWindow; ++c) {
      const Pack<T, 32> column = columns[c];
      if (out[c] != nullptr) std::memcpy(out[c] + i, &column, sizeof(column));
    }
  }
#endif
  for (int c = 0; c < kWindow && i < size; ++c) {
    if (out[c] != nullptr) gather(from + (i * step) + c, step, size - i, out[c] + i);
  }
}

}  // namespace lrgreedy::kernels::LRGREEDY_ISA
