// Householder reflections of contiguous columns.
#pragma once

#include "kernels/simd.hpp"

namespace lrgreedy::kernels::LRGREEDY_ISA {

/// Short runs are summed plainly, and their sums with Kahan's correction. In a plain sum the errors
/// of a constant column all point one way, and would pass for a new direction.
template <class T, int kCount>
void reflect_group(const Reflection<T>& r, Index first) {
  constexpr Index kRun = 16 * kLanes<T>;
  const T* const vector = r.vector;
  const Index size = r.size;
  T* columns[kCount];
  for (int c = 0; c < kCount; ++c) columns[c] = r.columns + ((first + c) * r.stride);
  const Index whole = size - (size % kLanes<T>);

  Pack<T> totals[kCount] = {};
  Pack<T> lost[kCount] = {};
  for (Index i = 0; i < whole;) {
    Pack<T> sums[kCount] = {};
    for (const Index end = smaller(i + kRun, whole); i < end; i += kLanes<T>) {
      const Pack<T> factor = load(vector + i);
      LRGREEDY_UNROLL
      for (int c = 0; c < kCount; ++c) sums[c] += factor * load(columns[c] + i);
    }
    LRGREEDY_UNROLL
    for (int c = 0; c < kCount; ++c) {
      const Pack<T> term = sums[c] - lost[c];
      const Pack<T> total = totals[c] + term;
      lost[c] = (total - totals[c]) - term;
      totals[c] = total;
    }
  }
  LRGREEDY_UNROLL
  for (int c = 0; c < kCount; ++c) {
    T& head = r.heads[(first + c) * r.head_stride];
    T dot = sum<T>(totals[c]);
    for (Index i = whole; i < size; ++i) dot += vector[i] * columns[c][i];
    const T step = r.scale * (head + dot);
    head -= step;
    for (Index i = whole; i < size; ++i) columns[c][i] -= step * vector[i];
    totals[c] = splat(step);
  }
  for (Index i = 0; i < whole; i += kLanes<T>) {
    const Pack<T> factor = load(vector + i);
    LRGREEDY_UNROLL
    for (int c = 0; c < kCount; ++c) {
      store(columns[c] + i, load(columns[c] + i) - (totals[c] * factor));
    }
  }
}

template <class T>
void reflect(const Reflection<T>& r) {
  Index c = 0;
  for (; c + 4 <= r.count; c += 4) reflect_group<T, 4>(r, c);
  for (; c < r.count; ++c) reflect_group<T, 1>(r, c);
}

}  // namespace lrgreedy::kernels::LRGREEDY_ISA
