// Givens rotations of pairs of columns.
#pragma once

#include "kernels/simd.hpp"

namespace lrgreedy::kernels::LRGREEDY_ISA {

template <class T>
void rotate(const T* from, T* carried, T* to, T cosine, T sine, Index size) {
  for (Index i = 0; i < size; ++i) {
    const T in = from[i];
    const T carry = carried[i];
    to[i] = (cosine * in) - (sine * carry);
    carried[i] = (cosine * carry) + (sine * in);
  }
}

/// A piece of the column stays in registers through all of its rotations.
template <class T>
void rotate_by_each(T* column, T* carried, Index stride, const T* turns, Index count, Index size,
                    const T* ahead) {
  for (Index i = 0; i < size; i += kLineBytes / sizeof(T)) LRGREEDY_PREFETCH(ahead + i, 2);
  const auto piece = [&]<int kPacks>(Index first) {
    Pack<T> own[kPacks];
    LRGREEDY_UNROLL
    for (int p = 0; p < kPacks; ++p) own[p] = load(column + first + (p * kLanes<T>));
    for (Index r = 0; r < count; ++r) {
      const Pack<T> cosine = splat(turns[2 * r]);
      const Pack<T> sine = splat(turns[(2 * r) + 1]);
      LRGREEDY_UNROLL
      for (int p = 0; p < kPacks; ++p) {
        T* at = carried + (r * stride) + first + (p * kLanes<T>);
        const Pack<T> carry = load(at);
        store(at, (cosine * carry) + (sine * own[p]));
        own[p] = (cosine * own[p]) - (sine * carry);
      }
    }
    LRGREEDY_UNROLL
    for (int p = 0; p < kPacks; ++p) store(column + first + (p * kLanes<T>), own[p]);
  };
  constexpr int kMost = 8;
  Index first = 0;
  for (; first + (kMost * kLanes<T>) <= size; first += kMost * kLanes<T>)
    piece.template operator()<kMost>(first);
  for (; first < size; first += kLanes<T>) piece.template operator()<1>(first);
}

}  // namespace lrgreedy::kernels::LRGREEDY_ISA
