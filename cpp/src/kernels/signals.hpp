// What is done to each signal: its scaling, and its energy.
#pragma once

#include "kernels/columns.hpp"

namespace lrgreedy::kernels::LRGREEDY_ISA {

template <class T>
T largest(const T* data, Index size) {
  constexpr int kChains = 4;
  Pack<T> most[kChains] = {};
  Index i = 0;
  for (; i + (kChains * kLanes<T>) <= size; i += kChains * kLanes<T>) {
    LRGREEDY_UNROLL
    for (int chain = 0; chain < kChains; ++chain) {
      most[chain] = larger(magnitude<T>(load(data + i + (chain * kLanes<T>))), most[chain]);
    }
  }
  for (; i < size; i += kLanes<T>) {
    most[0] = larger(magnitude<T>(load_first(data + i, smaller(kLanes<T>, size - i))), most[0]);
  }
  return reduce<T>(larger(larger(most[0], most[1]), larger(most[2], most[3])), larger);
}

/// Rows whose sums are kept apart from those of the others, which keeps the errors small.
template <class T>
constexpr Index kSummedRows = 2048 / sizeof(T);

/// The sum of the squares of a vector, of which value(i, count) gives `count` entries from i on.
template <class T, class Value>
LRGREEDY_INLINE T energy_of(Index size, const Value& value) {
  constexpr int kChains = 4;
  double energy = 0;
  for (Index top = 0; top < size; top += kSummedRows<T>) {
    const Index end = smaller(size, top + kSummedRows<T>);
    Pack<T> sums[kChains] = {};
    Index i = top;
    for (; i + (kChains * kLanes<T>) <= end; i += kChains * kLanes<T>) {
      LRGREEDY_UNROLL
      for (int chain = 0; chain < kChains; ++chain) {
        const Pack<T> part = value(i + (chain * kLanes<T>), kLanes<T>);
        sums[chain] += part * part;
      }
    }
    for (; i < end; i += kLanes<T>) {
      const Pack<T> part = value(i, smaller(kLanes<T>, end - i));
      sums[0] += part * part;
    }
    energy += sum<T>((sums[0] + sums[1]) + (sums[2] + sums[3]));
  }
  return static_cast<T>(energy);
}

template <class T>
LRGREEDY_INLINE Pack<T> load_some(const T* from, Index count) {
  return count == kLanes<T> ? load(from) : load_first(from, count);
}

template <class T>
T rescale(const T* from, T factor, Index size, T* to) {
  return energy_of<T>(size, [=](Index i, Index count) {
    const Pack<T> scaled = factor * load_some(from + i, count);
    if (count == kLanes<T>) {
      store(to + i, scaled);
    } else {
      store_first(to + i, scaled, count);
    }
    return scaled;
  });
}

template <class T>
T scaled_squares(const T* data, const T* scales, Index size) {
  return energy_of<T>(size, [=](Index i, Index count) {
    return load_some(data + i, count) * load_some(scales + i, count);
  });
}

}  // namespace lrgreedy::kernels::LRGREEDY_ISA
