// The one pass per move over all candidates.
#pragma once

#include "kernels/simd.hpp"

namespace lrgreedy::kernels::LRGREEDY_ISA {

/// The best score seen in each lane. It is kept as a fraction, because two products cost far less
/// than one division.
template <class T>
struct Leaders {
  Pack<T> energy{};
  Pack<T> norm = splat(T{1});
  Pack<T> index{};
  Pack<T> least_norm = splat(T{1});

  void offer(Pack<T> new_energy, Pack<T> new_norm, Pack<T> new_index) {
    const auto better = new_energy * norm > energy * new_norm;
    energy = choose(better, new_energy, energy);
    norm = choose(better, new_norm, norm);
    index = choose(better, new_index, index);
  }
};

template <class T>
Best<T> winner(const Leaders<T>& even, const Leaders<T>& odd) {
  const auto lower = [](auto a, auto b) { return choose(a < b, a, b); };
  const Pack<T> even_score = even.energy / even.norm;
  const Pack<T> odd_score = odd.energy / odd.norm;
  const T score = reduce<T>(larger(even_score, odd_score), larger);
  const T least_norm = reduce<T>(lower(even.least_norm, odd.least_norm), lower);
  if (!(score > 0)) return {kNone, 0, least_norm};
  const Pack<T> never = splat(T{1 << 30});
  const Pack<T> index = lower(choose(even_score == score, even.index, never),
                              choose(odd_score == score, odd.index, never));
  return {static_cast<Index>(reduce<T>(index, lower)), score, least_norm};
}

/// kPlanes is the count of correlation planes, or 0 if that is known only at run time.
template <class T, int kUpdates, int kPlanes, bool kByGain>
Best<T> sweep_with(const Sweep<T> s) {
  const Index planes = kPlanes > 0 ? kPlanes : s.correlation_planes;
  // A local copy tells the compiler that the stores below leave the steps alone.
  T fixed_steps[(kPlanes * kUpdates) + 1] = {};
  for (int i = 0; i < kPlanes * kUpdates; ++i) fixed_steps[i] = s.step[i];
  const T* steps = kPlanes > 0 ? fixed_steps : s.step;

  const Pack<T> lowest = splat<T>(s.positive ? 0 : -INFINITY);

  const auto visit = [&](Index i, Pack<T> index, Leaders<T>& leaders) {
    Pack<T> update[kUpdates + 1] = {};
    Pack<T> norm = load(s.projected_norm + i);
    LRGREEDY_UNROLL
    for (int q = 0; q < kUpdates; ++q) {
      update[q] = load(s.update + (q * s.update_stride) + i);
      norm += s.sign * update[q] * update[q];
    }
    if constexpr (kUpdates > 0) store(s.projected_norm + i, norm);
    Pack<T> energy{};
    for (Index p = 0; p < planes; ++p) {
      T* at = s.correlation + (p * s.correlation_stride) + i;
      Pack<T> value = load(at);
      LRGREEDY_UNROLL
      for (int q = 0; q < kUpdates; ++q) value += steps[(p * kUpdates) + q] * update[q];
      if constexpr (kUpdates > 0) store(at, value);
      value = larger(lowest, value);
      energy += value * value;
    }
    const Pack<T> size = magnitude<T>(norm);
    leaders.least_norm = choose(size < leaders.least_norm, size, leaders.least_norm);
    // An energy of 0 over a positive norm never leads.
    const auto independent = norm > s.norm_floor;
    energy = choose(energy > s.energy_floor, energy, Pack<T>{});
    leaders.offer(choose(independent, energy, Pack<T>{}),
                  kByGain ? choose(independent, norm, splat(T{1})) : splat(T{1}), index);
  };

  Leaders<T> even;
  Leaders<T> odd;
  Pack<T> index = lane_numbers<T>();
  for (Index i = 0; i < s.size; i += 2 * kLanes<T>) {
    visit(i, index, even);
    visit(i + kLanes<T>, index, odd);
    index += static_cast<T>(2 * kLanes<T>);
  }
  odd.index += static_cast<T>(kLanes<T>);
  return winner(even, odd);
}

template <class T, bool kByGain>
Best<T> sweep_by(const Sweep<T>& s) {
  const bool one_signal = s.correlation_planes == s.update_planes;
  switch (s.update_planes) {
    case 0:
      return s.correlation_planes == 1 ? sweep_with<T, 0, 1, kByGain>(s)
                                       : sweep_with<T, 0, 0, kByGain>(s);
    case 1:
      return one_signal ? sweep_with<T, 1, 1, kByGain>(s) : sweep_with<T, 1, 0, kByGain>(s);
    default:
      return one_signal ? sweep_with<T, 2, 2, kByGain>(s) : sweep_with<T, 2, 0, kByGain>(s);
  }
}

template <class T>
Best<T> sweep(const Sweep<T>& s) {
  return s.by_gain ? sweep_by<T, true>(s) : sweep_by<T, false>(s);
}

template <class T>
Index first_above(const T* correlation, const T* norm, T slope, T bar, Index first, Index size) {
  constexpr int kPacks = 4;
  const auto excess = [slope, bar](auto c, auto rho) { return (c * c) - (slope * rho) - bar; };
  for (; first < size; first += kPacks * kLanes<T>) {
    const Index end = smaller(size, first + (kPacks * kLanes<T>));
    if (end - first == kPacks * kLanes<T>) {
      Pack<T> most{};
      LRGREEDY_UNROLL
      for (int p = 0; p < kPacks; ++p) {
        const Index i = first + (p * kLanes<T>);
        most = larger(excess(load(correlation + i), load(norm + i)), most);
      }
      if (!(reduce<T>(most, larger) > 0)) continue;
    }
    for (Index i = first; i < end; ++i) {
      if (excess(correlation[i], norm[i]) > 0) return i;
    }
  }
  return size;
}

}  // namespace lrgreedy::kernels::LRGREEDY_ISA
