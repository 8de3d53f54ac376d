// What is done to each signal: its scaling, and its residual.
#pragma once

#include "columns.hpp"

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

template <class T>
T rescale(const T* from, T factor, Index size, T* to) {
  double energy = 0;
  for (Index top = 0; top < size; top += kSummedRows<T>) {
    const Index end = smaller(size, top + kSummedRows<T>);
    Index i = top;
    for (; i + kLanes<T> <= end; i += kLanes<T>) store(to + i, factor * load(from + i));
    for (; i < end; ++i) to[i] = factor * from[i];
    energy += sum_of_squares(to + top, end - top);
  }
  return static_cast<T>(energy);
}

/// A block of each column is read twice, the second time from the cache.
template <class T>
T residual(const Residual<T>& r) {
  constexpr Index kMost = 2 * kSummedRows<T>;
  alignas(kLineBytes) T values[kMost];
  const Index block = r.count <= 14 ? kMost / 2 : kMost;
  double energy = 0;
  for (Index top = r.top; top < r.top + r.rows; top += block) {
    const Index rows = smaller(block, r.top + r.rows - top);
    // Whole registers are written, so that the next loop can read them back at once.
    const auto change = [&](const T* others, auto operation) {
      Index i = 0;
      for (; i + kLanes<T> <= rows; i += kLanes<T>) {
        store(values + i, operation(load(values + i), load(others + top + i)));
      }
      if (i == rows) return;
      store(values + i,
            operation(load_first(values + i, rows - i), load_first(others + top + i, rows - i)));
    };
    const auto times = [](Pack<T> a, Pack<T> b) { return a * b; };
    combine<T, true>(r.columns, r.weights, r.count, top, rows, values);
    if (r.row_scales != nullptr) change(r.row_scales, times);
    if (r.signal != nullptr) change(r.signal, [](Pack<T> a, Pack<T> b) { return a + b; });
    energy += sum_of_squares(values, rows);
    if (r.row_scales != nullptr) change(r.row_scales, times);
    dots(r.columns, r.count, top, rows, values, r.out);
  }
  return static_cast<T>(energy);
}

}  // namespace lrgreedy::kernels::LRGREEDY_ISA
