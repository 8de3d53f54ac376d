// The arithmetic of a small move.
#pragma once

#include "kernels/columns.hpp"

namespace lrgreedy::kernels::LRGREEDY_ISA {

template <bool kByGain, class Value>
Value score_of(Value correlation, Value norm) {
  if constexpr (kByGain) return correlation * correlation / norm;
  return choose(norm < INFINITY, correlation * correlation, Value{});
}

/// A copy, field by field. One wide load would wait for the caller's stores to reach the cache.
template <class T>
LRGREEDY_INLINE GramMove<T> as_stored(const GramMove<T>& move) {
  return {move.weights, in_register(move.step), in_register(move.factor)};
}

/// Each lane keeps its best score and where that came from.
template <class T, bool kByGain, int kMoves, bool kPositive>
Best<T> advance_by(const Advance<T>& given) {
  const Advance<T> a = given;
  constexpr int kSlots = kMoves == 0 ? 1 : kMoves;
  GramMove<T> moves[kSlots];
  if constexpr (kMoves > 0) moves[0] = as_stored(*a.first);
  if constexpr (kMoves > 1) moves[1] = as_stored(*a.second);
  const auto lower = [](auto x, auto y) { return choose(x < y, x, y); };
  Pack<T> best{};
  Pack<T> before{};
  using Places = decltype(best < best);  // whole numbers, whose additions are quick
  Places best_place{};
  Places place{};
  for (int lane = 0; lane < kLanes<T>; ++lane) place[lane] = lane;
  Pack<T> least_norm = splat(T{1});
  const auto tile = [&]<int kPacks>(Index first) {
    Pack<T> u[kSlots][kPacks];
    clear(u);
    for (Index j = 0; kMoves > 0 && j < a.count; ++j) {
      const T* column = opaque(a.columns[j] + first);
      Pack<T> weights[kSlots];
      LRGREEDY_UNROLL
      for (int m = 0; m < kMoves; ++m) weights[m] = splat(moves[m].weights[j]);
      LRGREEDY_UNROLL
      for (int p = 0; p < kPacks; ++p) {
        Pack<T> entry = load(column + (p * kLanes<T>));
        if constexpr (kMoves > 1) entry = in_register(entry);
        LRGREEDY_UNROLL
        for (int m = 0; m < kMoves; ++m) u[m][p] += weights[m] * entry;
      }
    }
    LRGREEDY_UNROLL
    for (int p = 0; p < kPacks; ++p) {
      const Index i = first + (p * kLanes<T>);
      Pack<T> correlation = load(a.correlation + i);
      Pack<T> norm = load(a.norm + i);
      LRGREEDY_UNROLL
      for (int m = 0; m < kMoves; ++m) {
        correlation += moves[m].step * u[m][p];
        norm += in_register(moves[m].factor * u[m][p]) * u[m][p];
      }
      if constexpr (kMoves > 0) {
        store(a.new_correlation + i, correlation);
        store(a.new_norm + i, norm);
      }
      const Pack<T> score =
          score_of<kByGain>(kPositive ? larger(Pack<T>{}, correlation) : correlation, norm);
      const auto better = score > best;
      best_place = choose(better, place, best_place);
      before = choose(better, best, before);
      best = larger(best, score);
      least_norm = lower(norm, least_norm);
      place = in_register(place + int{kLanes<T>});
    }
  };
  constexpr int kMost = 8 / kSlots;
  constexpr int kLeast = smaller(kMost, kSweepUnit / kLanes<T>);
  Index next = 0;
  for (; next + (kMost * kLanes<T>) <= a.size; next += kMost * kLanes<T>)
    tile.template operator()<kMost>(next);
  if constexpr (kLeast < kMost) {
    for (; next < a.size; next += kLeast * kLanes<T>) tile.template operator()<kLeast>(next);
  }
  const T score = reduce<T>(best, larger);
  const T least = reduce<T>(least_norm, lower);
  if (!(score > 0)) return {kNone, 0, least};
  const T rival = reduce<T>(choose(best == score, before, best), larger);
  // Small whole numbers keep their order as the last bits of a number between 1 and 2.
  const auto marked = Pack<T>(best_place | Places(splat(T{1})));
  const T first = reduce<T>(choose(best == score, marked, splat(T{2})), lower);
  return {(Places(splat(first)) ^ Places(splat(T{1})))[0], score, least, rival};
}

template <class T, bool kByGain, bool kPositive>
Best<T> advance_scored(const Advance<T>& a) {
  if (a.first == nullptr) return advance_by<T, kByGain, 0, kPositive>(a);
  if (a.second != nullptr) return advance_by<T, kByGain, 2, kPositive>(a);
  return advance_by<T, kByGain, 1, kPositive>(a);
}

template <class T>
Best<T> advance(const Advance<T>& a) {
  if (a.positive)
    return a.by_gain ? advance_scored<T, true, true>(a) : advance_scored<T, false, true>(a);
  return a.by_gain ? advance_scored<T, true, false>(a) : advance_scored<T, false, false>(a);
}

/// v -= B g, for the entries left of the diagonal blocks and their mirror images.
template <class T>
void border_beside(const SmallInverse<T>& b, Index size, const T* g, T* v) {
  for (Index i = kPanel; i < size; i += 4) {
    const T* rows[4];
    Pack<T> weights[4];
    Pack<T> sums[4];
    LRGREEDY_UNROLL
    for (int r = 0; r < 4; ++r) {
      rows[r] = b.matrix + ((i + r) * b.stride);
      weights[r] = splat(i + r < size ? g[i + r] : T{0});
      sums[r] = Pack<T>{};
    }
    for (Index j = 0; j < i / kPanel * kPanel; j += kLanes<T>) {
      const Pack<T> factor = load(g + j);
      Pack<T> result = load(v + j);
      LRGREEDY_UNROLL
      for (int r = 0; r < 4; ++r) {
        const Pack<T> entry = in_register(load(rows[r] + j));
        sums[r] += entry * factor;
        result -= entry * weights[r];
      }
      store(v + j, result);
    }
    T totals[4];
    four_sums<T>(sums, totals);
    LRGREEDY_UNROLL
    for (int r = 0; r < 4; ++r) v[i + r] -= totals[r];
  }
}

template <class T>
void border(const SmallInverse<T>& inverse, Index size, const T* g, T* v) {
  const SmallInverse<T> b = inverse;
  for (Index i = 0; i <= (size | 3); i += kLanes<T>) {
    Index j = i / kPanel * kPanel;
    const Index end = smaller(size, j + kPanel);
    const T* row = b.matrix + (j * b.stride) + i;
    Pack<T> even = choose(lane_numbers<T>() == static_cast<T>(size - i), splat(T{1}), Pack<T>{});
    Pack<T> odd{};
    for (; j + 2 <= end; j += 2, row += 2 * b.stride) {
      even -= g[j] * load(row);
      odd -= g[j + 1] * load(row + b.stride);
    }
    if (j < end) even -= g[j] * load(row);
    store(v + i, even + odd);
  }
  if (size > kPanel) border_beside(b, size, g, v);
}

template <class T>
T update(const SmallInverse<T>& inverse, Index size, const T* v, T factor, T step) {
  const SmallInverse<T> b = inverse;
  Pack<T> trace{};
  const auto strip = [&]<int kPacks>(Index i) {
    Pack<T> scaled[kPacks];
    LRGREEDY_UNROLL
    for (int p = 0; p < kPacks; ++p) {
      const Index at = i + (p * kLanes<T>);
      const Pack<T> part = load(v + at);
      scaled[p] = factor * part;
      const Pack<T> diagonal = load(b.diagonal + at) + (scaled[p] * part);
      store(b.diagonal + at, diagonal);
      trace += diagonal;
      store(b.coefficients + at, load(b.coefficients + at) + (step * part));
    }
    Index j = i / kPanel * kPanel;
    for (T* row = b.matrix + (j * b.stride) + i; j < size; ++j, row += b.stride) {
      const Pack<T> weight = splat(v[j]);
      LRGREEDY_UNROLL
      for (int p = 0; p < kPacks; ++p) {
        store(row + (p * kLanes<T>), load(row + (p * kLanes<T>)) + (weight * scaled[p]));
      }
    }
  };
  Index i = 0;
  for (; i + kPanel <= size; i += kPanel) strip.template operator()<kPanel / kLanes<T>>(i);
  for (; i < size; i += kLanes<T>) strip.template operator()<1>(i);
  return sum<T>(trace);
}

}  // namespace lrgreedy::kernels::LRGREEDY_ISA
