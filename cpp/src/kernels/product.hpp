// The thin matrix product: a tile of the result stays in registers while both factors stream by in
// place. Each entry is summed in the same order wherever its tile falls.
#pragma once

#include "kernels/simd.hpp"

namespace lrgreedy::kernels::LRGREEDY_ISA {

constexpr int kTilePacks = 3;
constexpr int kTileCount = kRegisters / 4;

/// A narrow tile is longer, so that its sums still hide the latency of the multipliers.
template <int kPacks>
constexpr int kLongestTile = kPacks == kTilePacks || kRegisters > 16 ? kTileCount
                             : kPacks == 2                           ? 6
                                                                     : 8;

/// kPacks registers by kCount thin vectors. A ragged tile has only `rest` numbers in its last pack.
/// A mask would cost a register, so that pack rather overlaps the one before, if there is one.
template <class T, int kPacks, int kCount, bool kRagged>
void product_tile(const Product<T>& p, Index w, Index c, Index rest) {
  const T* wide = p.wide + w;
  const T* thin = p.thin + (c * p.thin_stride);
  T* out = p.out + (c * p.out_stride) + w;
  constexpr bool kMasked = kRagged && kPacks == 1;
  const auto place = [rest](int pack) {
    return kRagged && !kMasked && pack == kPacks - 1 ? ((pack - 1) * kLanes<T>)+rest
                                                     : pack * kLanes<T>;
  };
  const auto read = [&](const T* from, int pack) {
    return kMasked ? load_first(from, rest) : load(from + place(pack));
  };
  // The tiles of one wide range take turns at fetching the cache lines of a later range.
  constexpr Index kLine = kLineBytes / sizeof(T);
  const T* ahead =
      wide + (p.wide_ahead != 0 ? p.wide_ahead : 6 * kLine) + (c / kCount % kTilePacks * kLine);
  Index ahead_step = p.wide_step;
  if (p.thin_ahead != 0) {
    ahead = thin + p.thin_ahead;
    ahead_step = kCount;
  }

  Pack<T> sums[kCount][kPacks];
  clear(sums);
  for (Index d = 0; d < p.depth; ++d, wide += p.wide_step, thin += p.thin_step) {
    Pack<T> row[kPacks];
    LRGREEDY_UNROLL
    for (int i = 0; i < kPacks; ++i) row[i] = read(wide, i);
    LRGREEDY_PREFETCH(ahead, 2);
    ahead += ahead_step;
    LRGREEDY_UNROLL
    for (int j = 0; j < kCount; ++j) {
      const Pack<T> factor = splat(thin[j * p.thin_stride]);
      LRGREEDY_UNROLL
      for (int i = 0; i < kPacks; ++i) sums[j][i] += row[i] * factor;
    }
  }
  const Index out_stride = p.out_stride;
  const bool adds = !p.overwrites;
  LRGREEDY_UNROLL
  for (int j = 0; j < kCount; ++j) {
    T* to = out + (j * out_stride);
    if (adds) {
      LRGREEDY_UNROLL
      for (int i = 0; i < kPacks; ++i) sums[j][i] += read(to, i);
    }
    LRGREEDY_UNROLL
    for (int i = 0; i < kPacks; ++i) {
      if constexpr (kMasked) {
        store_first(to, sums[j][i], rest);
      } else {
        store(to + place(i), sums[j][i]);
      }
    }
  }
}

template <class T, int kPacks, bool kRagged, int kCount = kLongestTile<kPacks>>
void product_range(const Product<T>& p, Index w, Index c = 0) {
  // Two tiles of four are quicker than one of six and one of two.
  for (; c + kCount <= p.count && !(kCount == 6 && p.count - c == 8); c += kCount) {
    product_tile<T, kPacks, kCount, kRagged>(p, w, c, p.width % kLanes<T>);
  }
  if constexpr (kCount > 1) {
    product_range<T, kPacks, kRagged, kCount == 6 ? 4 : kCount / 2>(p, w, c);
  }
}

template <class T, bool kRagged>
void product_packs(const Product<T>& p, Index w, Index packs) {
  if (packs == kTilePacks) {
    product_range<T, kTilePacks, kRagged>(p, w);
  } else if (packs == 2) {
    product_range<T, 2, kRagged>(p, w);
  } else {
    product_range<T, 1, kRagged>(p, w);
  }
}

template <class T>
void product(const Product<T>& p) {
  Index w = 0;
  for (Index packs = (p.width + kLanes<T> - 1) / kLanes<T>; packs > 0;) {
    // Four packs go as two and two: a tile of one pack cannot keep the multipliers busy.
    const Index taken = packs == 4 ? 2 : smaller(packs, kTilePacks);
    if (w + (taken * kLanes<T>) > p.width) {
      product_packs<T, true>(p, w, taken);
    } else {
      product_packs<T, false>(p, w, taken);
    }
    packs -= taken;
    w += taken * kLanes<T>;
  }
}

}  // namespace lrgreedy::kernels::LRGREEDY_ISA
