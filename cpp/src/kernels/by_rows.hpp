// A matrix of contiguous rows, read in place, against a few vectors. The order in which an entry is
// summed does not depend on its column.
#pragma once

#include "kernels/columns.hpp"

namespace lrgreedy::kernels::LRGREEDY_ISA {

/// Adds kDepth rows, `gap` apart, to kPacks registers of each sum. `finish` takes the results.
template <class T, int kCount, int kSums, int kDepth, int kPacks, class Read, class Finish>
LRGREEDY_INLINE void weigh_tile(const T* row, Index gap, const T* weights, const Read& read,
                                const Finish& finish) {
  Pack<T> sums[kSums][kPacks];
  clear(sums);
  LRGREEDY_KEEP_LOOP
  for (int d = 0; d < kDepth; ++d, row += gap) {
    Pack<T> entries[kPacks];
    LRGREEDY_UNROLL
    for (int i = 0; i < kPacks; ++i) entries[i] = in_register(read(row + (i * kLanes<T>)));
    LRGREEDY_UNROLL
    for (int v = 0; v < kSums; ++v) {
      const Pack<T> weight = v < kCount ? splat(weights[(d * kCount) + v]) : Pack<T>{};
      LRGREEDY_UNROLL
      for (int i = 0; i < kPacks; ++i) {
        sums[v][i] += entries[i] * (v < kCount ? weight : entries[i]);
      }
    }
  }
  LRGREEDY_UNROLL
  for (int v = 0; v < kSums; ++v) {
    LRGREEDY_UNROLL
    for (int i = 0; i < kPacks; ++i) finish(v, i, in_register(sums[v][i]));
  }
}

/// Rows [first, first + kDepth * steps), in kDepth streams.
template <class T, int kCount, bool kSquares, int kDepth>
void weigh_rows(const Thin<T>& p, Index first, Index steps) {
  constexpr int kSums = kCount + (kSquares ? 1 : 0);
  constexpr int kPacks = kSums > 2 ? 3 : 4;
  T* out[kSums];
  LRGREEDY_UNROLL
  for (int v = 0; v < kSums; ++v) out[v] = (v < kCount ? p.out[v] : p.squares) + p.left;
  const Index gap = steps * p.stride;
  const Index cols = p.cols;
  const Index rest = cols % kLanes<T>;
  const auto whole = [](const T* at) { return load(at); };
  Pack<T> ragged[kSums];  // a masked store is slow
  LRGREEDY_UNROLL
  for (int v = 0; v < kSums; ++v) ragged[v] = load_first(out[v] + cols - rest, rest);
  for (Index i = first; i < first + steps; ++i) {
    T weights[kDepth * kSums];
    LRGREEDY_UNROLL
    for (int v = 0; v < kCount; ++v) {
      const Factor<T> factor = p.vectors[v];
      const T* from = factor.data + ((p.top + i) * factor.step);
      LRGREEDY_UNROLL
      for (int d = 0; d < kDepth; ++d) {
        weights[(d * kCount) + v] = from[d * steps * factor.step] * factor.scale;
      }
    }
    const T* row = p.matrix + (i * p.stride);
    Index w = 0;
    const auto add = [&](int v, int pack, Pack<T> part) {
      T* to = out[v] + w + (pack * kLanes<T>);
      store(to, load(to) + part);
    };
    for (; w + (kPacks * kLanes<T>) <= cols; w += kPacks * kLanes<T>) {
      weigh_tile<T, kCount, kSums, kDepth, kPacks>(row + w, gap, weights, whole, add);
    }
    if (w + (2 * kLanes<T>) <= cols) {
      weigh_tile<T, kCount, kSums, kDepth, 2>(row + w, gap, weights, whole, add);
      w += 2 * kLanes<T>;
    }
    for (; w + kLanes<T> <= cols; w += kLanes<T>) {
      weigh_tile<T, kCount, kSums, kDepth, 1>(row + w, gap, weights, whole, add);
    }
    if (rest == 0) continue;
    weigh_tile<T, kCount, kSums, kDepth, 1>(
        row + w, gap, weights, [rest](const T* at) { return load_first(at, rest); },
        [&](int v, int, Pack<T> part) { ragged[v] += part; });
  }
  for (int v = 0; v < kSums; ++v) store_first(out[v] + cols - rest, ragged[v], rest);
}

template <class T, int kCount, bool kSquares>
void weigh_all_rows(const Thin<T>& p) {
  const Index steps = p.rows / kStreams;
  if (steps > 0) weigh_rows<T, kCount, kSquares, kStreams>(p, 0, steps);
  const Index pairs = p.rows % kStreams / 2;
  if (pairs > 0) weigh_rows<T, kCount, kSquares, 2>(p, steps * kStreams, pairs);
  if (p.rows % 2 != 0) weigh_rows<T, kCount, kSquares, 1>(p, p.rows - 1, 1);
}

template <class T>
void by_rows(const Thin<T>& given) {
  Thin<T> p = given;
  const auto drop = [&p](Index count) {
    p.vectors += count;
    p.out += count;
    p.count -= count;
  };
  if (p.squares != nullptr && p.count == 0) weigh_all_rows<T, 0, true>(p);
  if (p.squares != nullptr && p.count > 0) {
    weigh_all_rows<T, 1, true>(p);
    drop(1);
  }
  for (; p.count >= 4; drop(4)) weigh_all_rows<T, 4, false>(p);
  if (p.count == 3) weigh_all_rows<T, 3, false>(p);
  if (p.count == 2) weigh_all_rows<T, 2, false>(p);
  if (p.count == 1) weigh_all_rows<T, 1, false>(p);
}

}  // namespace lrgreedy::kernels::LRGREEDY_ISA
