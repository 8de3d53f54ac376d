// A residual and its correlations. A few registers of it are made and used at a time, so the second
// read of each column comes from the nearest cache, and leaves memory free to fetch the next rows.
#pragma once

#include "kernels/signals.hpp"

namespace lrgreedy::kernels::LRGREEDY_ISA {

/// Columns whose sums wait as whole registers. Those of any others are folded after each tile.
constexpr Index kWaitingSums = 256;

/// kPacks registers from row `top` on, each of `size` numbers. Returns their squares.
template <class T, int kPacks>
LRGREEDY_INLINE Pack<T> residual_tile(const Residual<T>& r, Index top, Index size, Pack<T>* sums) {
  const auto read = [&](const T* from, int p) { return load_some(from + (p * kLanes<T>), size); };
  Pack<T> values[1][kPacks];
  clear(values);
  const auto each = [&](const auto& action) {
    LRGREEDY_UNROLL
    for (int p = 0; p < kPacks; ++p) action(values[0][p], p);
  };
  for (Index c = 0; c < r.count; ++c) {
    const T* column = opaque(r.columns[c] + top);
    const Pack<T> weight = splat(r.weights[c]);
    each([&](Pack<T>& value, int p) { value += weight * read(column, p); });
  }
  const auto scale = [&](Pack<T>& value, int p) {
    // Where the factor is 0, the sum may have overflowed.
    const Pack<T> factor = read(r.row_scales + top, p);
    value = in_register(choose(magnitude<T>(factor) > T{0}, value * factor, Pack<T>{}));
  };
  if (r.row_scales != nullptr) each(scale);
  if (r.signal != nullptr) each([&](Pack<T>& value, int p) { value += read(r.signal + top, p); });
  Pack<T> squares{};
  each([&](Pack<T>& value, int) { squares += value * value; });
  if (r.row_scales != nullptr) each(scale);
  for (Index c = 0; c < r.count; ++c) {
    const T* column = opaque(r.columns[c] + top);
    Pack<T> halves[2] = {};
    each([&](Pack<T>& value, int p) {
      if (kPacks == 8 && p % (kLineBytes / kRegisterBytes) == 0)
        LRGREEDY_PREFETCH(column + ((kPacks + p) * kLanes<T>), 3);
      halves[p % 2] = p < 2 ? value * read(column, p) : halves[p % 2] + (value * read(column, p));
    });
    const Pack<T> total = kPacks == 1 ? halves[0] : halves[0] + halves[1];
    if (c < kWaitingSums) {
      sums[c] += total;
    } else {
      r.out[c] += sum<T>(total);
    }
  }
  return squares;
}

template <class T>
T residual(const Residual<T>& r) {
  constexpr Index kBlock = 8 * kSummedRows<T>;
  const Index waiting = smaller(r.count, kWaitingSums);
  Pack<T> sums[kWaitingSums];
  double energy = 0;
  for (Index top = r.top; top < r.top + r.rows;) {
    const Index end = smaller(top + kBlock, r.top + r.rows);
    for (Index c = 0; c < waiting; c += 4) {
      LRGREEDY_UNROLL
      for (int j = 0; j < 4; ++j) sums[c + j] = in_register(Pack<T>{});
    }
    Pack<T> squares{};
    for (; top + (8 * kLanes<T>) <= end; top += 8 * kLanes<T>) {
      squares += residual_tile<T, 8>(r, top, kLanes<T>, sums);
    }
    const auto tile = [&]<int kPacks>() {
      squares += residual_tile<T, kPacks>(r, top, kLanes<T>, sums);
      top += kPacks * kLanes<T>;
    };
    if (top + (4 * kLanes<T>) <= end) tile.template operator()<4>();
    if (top + (2 * kLanes<T>) <= end) tile.template operator()<2>();
    if (top + kLanes<T> <= end) tile.template operator()<1>();
    if (top < end) squares += residual_tile<T, 1>(r, top, end - top, sums);
    top = end;
    energy += sum<T>(squares);
    for (Index c = 0; c < waiting; c += 4) {
      T totals[4];
      four_sums<T>(sums + c, totals);
      LRGREEDY_UNROLL
      for (int j = 0; j < 4; ++j) {
        if (c + j < waiting) r.out[c + j] += totals[j];
      }
    }
  }
  return static_cast<T>(energy);
}

}  // namespace lrgreedy::kernels::LRGREEDY_ISA
