// The arithmetic of a small move.
#pragma once

#include "simd.hpp"

namespace lrgreedy::kernels::LRGREEDY_ISA {

template <bool kByGain, class Value>
Value score_of(Value correlation, Value norm) {
  if constexpr (kByGain) return correlation * correlation / norm;
  return choose(norm < INFINITY, correlation * correlation, Value{});
}

/// Each lane keeps its best score and where that came from.
template <class T, bool kByGain>
Best<T> advance_by(const Advance<T>& given) {
  const Advance<T> a = given;
  const auto lower = [](auto x, auto y) { return choose(x < y, x, y); };
  Pack<T> best{};
  using Places = decltype(best < best);  // whole numbers, whose additions are quick
  Places best_place{};
  Places place{};
  for (int lane = 0; lane < kLanes<T>; ++lane) place[lane] = lane;
  Pack<T> faintest = splat(T{1});
  const auto tile = [&]<int kPacks>(Index first) {
    Pack<T> u[kPacks] = {};
    for (Index j = 0; j < a.count; ++j) {
      const T* column = opaque(a.columns[j] + first);
      const Pack<T> weight = splat(a.weights[j]);
      LRGREEDY_UNROLL
      for (int p = 0; p < kPacks; ++p) u[p] += weight * load(column + (p * kLanes<T>));
    }
    LRGREEDY_UNROLL
    for (int p = 0; p < kPacks; ++p) {
      const Index i = first + (p * kLanes<T>);
      const Pack<T> correlation = load(a.correlation + i) + (a.step * u[p]);
      const Pack<T> norm = load(a.norm + i) + (in_register(a.factor * u[p]) * u[p]);
      store(a.new_correlation + i, correlation);
      store(a.new_norm + i, norm);
      const Pack<T> score = score_of<kByGain>(correlation, norm);
      const auto better = score > best;
      best_place = choose(better, place, best_place);
      best = larger(best, score);
      faintest = lower(norm, faintest);
      place = in_register(place + int{kLanes<T>});
    }
  };
  constexpr int kLeast = smaller(8, kSweepUnit / kLanes<T>);
  Index next = 0;
  for (; next + (8 * kLanes<T>) <= a.size; next += 8 * kLanes<T>) tile.template operator()<8>(next);
  if constexpr (kLeast < 8) {
    for (; next < a.size; next += kLeast * kLanes<T>) tile.template operator()<kLeast>(next);
  }
  const T score = reduce<T>(best, larger);
  const T least = reduce<T>(faintest, lower);
  if (!(score > 0)) return {kNone, 0, least};
  // Small whole numbers keep their order as the last bits of a number between 1 and 2.
  const auto marked = Pack<T>(best_place | Places(splat(T{1})));
  const T first = reduce<T>(choose(best == score, marked, splat(T{2})), lower);
  return {(Places(splat(first)) ^ Places(splat(T{1})))[0], score, least};
}

template <class T>
Best<T> advance(const Advance<T>& a) {
  return a.by_gain ? advance_by<T, true>(a) : advance_by<T, false>(a);
}

template <class T>
void border(const SmallInverse<T>& b, Index size, const T* g, T* v) {
  for (Index i = 0; i <= size; i += kLanes<T>) {
    const T* row = b.matrix + i;
    Pack<T> even = choose(lane_numbers<T>() == static_cast<T>(size - i), splat(T{1}), Pack<T>{});
    Pack<T> odd{};
    Index j = 0;
    for (; j + 2 <= size; j += 2, row += 2 * b.stride) {
      even -= g[j] * load(row);
      odd -= g[j + 1] * load(row + b.stride);
    }
    if (j < size) even -= g[j] * load(row);
    store(v + i, even + odd);
  }
}

template <class T>
T update(const SmallInverse<T>& inverse, Index size, const T* v, T factor, T step) {
  const SmallInverse<T> b = inverse;
  Pack<T> trace{};
  for (Index i = 0; i < size; i += kLanes<T>) {
    const Pack<T> part = load(v + i);
    const Pack<T> scaled = factor * part;
    const Pack<T> diagonal = load(b.diagonal + i) + (scaled * part);
    store(b.diagonal + i, diagonal);
    trace += diagonal;
    store(b.coefficients + i, load(b.coefficients + i) + (step * part));
    T* row = b.matrix + i;
    for (Index j = 0; j < size; ++j, row += b.stride) store(row, load(row) + (v[j] * scaled));
  }
  return sum<T>(trace);
}

}  // namespace lrgreedy::kernels::LRGREEDY_ISA
