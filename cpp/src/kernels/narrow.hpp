// Short rows, read in place, against a few vectors. The sums stay in registers for a whole block of
// rows. The order in which an entry is summed depends neither on its column nor on its vector.
#pragma once

#include "columns.hpp"

namespace lrgreedy::kernels::LRGREEDY_ISA {

constexpr Index kMostNarrow = 24;  // vectors in one pass

/// Some runs of rows. Memory serves several streams twice as fast as one.
template <class T>
struct NarrowBlock {
  const Thin<T>& all;
  Index top;
  Index rows;  ///< in each stream
  Index streams;
  Index gap;  ///< rows from one stream to the next
};

/// The last register ends with the row, and so may overlap the one before.
template <class T>
using NarrowSums = Pack<T>[kNarrowBytes / kRegisterBytes];

/// Adds to kPacks registers of each sum, from register `first` on.
template <class T, int kCount, bool kSquares, int kPacks>
void narrow_tile(const NarrowBlock<T>& block, const Factor<T>* vectors, Index first,
                 NarrowSums<T>* totals) {
  constexpr int kSums = kCount + (kSquares ? 1 : 0);
  const T* weights[kSums];
  LRGREEDY_UNROLL
  for (int v = 0; v < kCount; ++v) weights[v] = vectors[v].data;
  const Index step = kCount > 0 ? vectors[0].step : 0;
  const Index left = first * kLanes<T>;
  const Index last = smaller((kPacks - 1) * kLanes<T>, block.all.cols - kLanes<T> - left);
  const Index jump = block.gap * block.all.stride;
  const Index leap = block.gap * step;
  Pack<T> sums[kSums][kPacks];
  clear(sums);
  const auto add_row = [&](const T* row, Index at) {
    const auto entry = [&](int i) { return load(row + (i + 1 < kPacks ? i * kLanes<T> : last)); };
    // Whichever are fewer wait in registers for the others.
    if constexpr (kCount > kPacks) {
      Pack<T> entries[kPacks];
      LRGREEDY_UNROLL
      for (int i = 0; i < kPacks; ++i) entries[i] = in_register(entry(i));
      LRGREEDY_UNROLL
      for (int v = 0; v < kCount; ++v) {
        const Pack<T> weight = splat(weights[v][at]);
        LRGREEDY_UNROLL
        for (int i = 0; i < kPacks; ++i) sums[v][i] += entries[i] * weight;
      }
    } else {
      Pack<T> factors[kSums];
      LRGREEDY_UNROLL
      for (int v = 0; v < kCount; ++v) factors[v] = splat(weights[v][at]);
      LRGREEDY_UNROLL
      for (int i = 0; i < kPacks; ++i) {
        const Pack<T> value = kSums > 1 ? in_register(entry(i)) : entry(i);
        LRGREEDY_UNROLL
        for (int v = 0; v < kSums; ++v) sums[v][i] += value * (v < kCount ? factors[v] : value);
      }
    }
  };
  for (Index i = block.top; i < block.top + block.rows; ++i) {
    const T* row = block.all.matrix + (i * block.all.stride) + left;
    Index at = (block.all.top + i) * step;
    LRGREEDY_KEEP_LOOP
    for (Index d = block.streams; d > 0; --d, row += jump, at += leap) add_row(row, at);
  }
  LRGREEDY_UNROLL
  for (int v = 0; v < kSums; ++v) {
    LRGREEDY_UNROLL
    for (int i = 0; i < kPacks; ++i) totals[v][first + i] += in_register(sums[v][i]);
  }
}

template <class T, int kCount, bool kSquares, int kPacks>
void narrow_tile_of(Index packs, const NarrowBlock<T>& block, const Factor<T>* vectors, Index first,
                    NarrowSums<T>* totals) {
  if (packs == kPacks) {
    narrow_tile<T, kCount, kSquares, kPacks>(block, vectors, first, totals);
  } else if constexpr (kPacks > 1) {
    narrow_tile_of<T, kCount, kSquares, kPacks - 1>(packs, block, vectors, first, totals);
  }
}

/// In tiles of about equal width.
template <class T, int kCount, bool kSquares>
void narrow_tiles(const NarrowBlock<T>& block, const Factor<T>* vectors, NarrowSums<T>* totals) {
  constexpr int kWidest = smaller(8, 12 / (kCount + (kSquares ? 1 : 0)));
  const Index packs = (block.all.cols + kLanes<T> - 1) / kLanes<T>;
  Index first = 0;
  for (Index tiles = (packs + kWidest - 1) / kWidest; tiles > 0; --tiles) {
    const Index taken = tiles == 1 ? packs - first : (packs - first) / tiles;
    narrow_tile_of<T, kCount, kSquares, kWidest>(taken, block, vectors, first, totals);
    first += taken;
  }
}

template <class T>
bool is_narrow(const Thin<T>& p) {
  for (Index v = 0; v < p.count; ++v) {
    if (p.vectors[v].scale != 1 || p.vectors[v].step != p.vectors[0].step) return false;
  }
  return p.cols >= kLanes<T> && p.cols * Index{sizeof(T)} <= kNarrowBytes;
}

/// The squares follow the last vector.
template <class T>
void narrow_block(const NarrowBlock<T>& block, Index packs, NarrowSums<T>* totals) {
  const Factor<T>* vectors = block.all.vectors;
  Index count = block.all.count;
  if (block.all.squares != nullptr && count == 0) {
    narrow_tiles<T, 0, true>(block, vectors, totals);
  } else if (block.all.squares != nullptr) {
    --count;
    narrow_tiles<T, 1, true>(block, vectors + count, totals + count);
  }
  // Three vectors have room for wider tiles, which may divide a row better.
  const Index most = packs % 3 != 0 && (packs + 3) / 4 < (packs + 2) / 3 ? 3 : 4;
  for (Index v = 0; v < count;) {
    const Index taken = count - v == most + 1 ? most - 1 : smaller(most, count - v);
    if (taken == 4) narrow_tiles<T, 4, false>(block, vectors + v, totals + v);
    if (taken == 3) narrow_tiles<T, 3, false>(block, vectors + v, totals + v);
    if (taken == 2) narrow_tiles<T, 2, false>(block, vectors + v, totals + v);
    if (taken == 1) narrow_tiles<T, 1, false>(block, vectors + v, totals + v);
    v += taken;
  }
}

template <class T>
void by_narrow_rows(const Thin<T>& p) {
  const Index packs = (p.cols + kLanes<T> - 1) / kLanes<T>;
  const Index squares = p.squares != nullptr ? 1 : 0;
  NarrowSums<T> totals[kMostNarrow + 1];
  for (Index v = 0; v < p.count + squares; ++v) {
    for (Index i = 0; i < packs; ++i) totals[v][i] = Pack<T>{};
  }
  const Index height = smaller(16, 1024 / (p.cols * Index{sizeof(T)}));  // a block of 8 KB
  const Index gap = p.rows / kStreams;
  for (Index top = 0; top < gap; top += height) {
    narrow_block<T>({p, top, smaller(height, gap - top), kStreams, gap}, packs, totals);
  }
  if (const Index rest = p.rows % kStreams; rest > 0) {
    narrow_block<T>({p, gap * kStreams, 1, rest, 1}, packs, totals);
  }
  for (Index v = 0; v < p.count + squares; ++v) {
    T* out = (v < p.count ? p.out[v] : p.squares) + p.left;
    T* last = out + p.cols - kLanes<T>;
    const Pack<T> before = load(last);
    for (Index i = 0; i + 1 < packs; ++i, out += kLanes<T>) store(out, load(out) + totals[v][i]);
    store(last, before + totals[v][packs - 1]);
  }
}

}  // namespace lrgreedy::kernels::LRGREEDY_ISA
