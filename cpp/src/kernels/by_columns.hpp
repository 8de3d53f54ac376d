// A matrix of contiguous columns, read in place, against a few vectors.
//
// Neighbouring columns may be too short for the prefetcher to notice. So those that are
// read side by side lie far apart, and each goes on where its last one ended. The order in which an
// entry is summed does not depend on its column.
#pragma once

#include "kernels/columns.hpp"

namespace lrgreedy::kernels::LRGREEDY_ISA {

/// kCount of the vectors, and where their products go.
template <class T, int kCount, bool kSquares>
struct Vectors {
  static constexpr int kSums = kCount + (kSquares ? 1 : 0);

  LRGREEDY_INLINE Vectors(const Thin<T>& p, Index first) {
    LRGREEDY_UNROLL
    for (int v = 0; v < kSums; ++v) {
      data[v] = v < kCount ? p.vectors[first + v].data + p.top : nullptr;
      out[v] = (v < kCount ? p.out[first + v] : p.squares) + p.left;
    }
  }

  const T* data[kSums];
  T* out[kSums];
};

/// The columns from `place` on, `gap` apart; fewer than four if kShort, and then `taken`. Columns
/// that are in the cache already leave the memory free to fetch the next ones.
template <bool kShort, bool kFetches, class T, int kCount, bool kSquares>
LRGREEDY_INLINE void meet_columns(const Thin<T>& p, const Vectors<T, kCount, kSquares>& vectors,
                                  Index place, Index gap, Index taken) {
  constexpr int kSums = kCount + (kSquares ? 1 : 0);
  const T* columns[4];
  LRGREEDY_UNROLL
  for (int j = 0; j < 4; ++j) {
    columns[j] = p.matrix + ((place + ((kShort ? smaller(j, taken - 1) : j) * gap)) * p.stride);
  }
  Pack<T> sums[kSums][4];
  clear(sums);
  const auto accumulate = [&](Index i, auto read) {
    Pack<T> factors[kSums];
    LRGREEDY_UNROLL
    for (int v = 0; v < kCount; ++v) factors[v] = read(vectors.data[v] + i);
    LRGREEDY_UNROLL
    for (int j = 0; j < 4; ++j) {
      Pack<T> entry = read(columns[j] + i);
      if constexpr (kSums > 1) entry = in_register(entry);
      LRGREEDY_UNROLL
      for (int v = 0; v < kSums; ++v) sums[v][j] += entry * (v < kCount ? factors[v] : entry);
    }
  };
  const auto whole = [](const T* at) { return load(at); };
  const Index rest = p.rows % kLanes<T>;
  const Index rows = p.rows - rest;
  for (Index i = 0; i < rows; i += kLanes<T>) {
    if constexpr (kFetches) {
      if (i % (kLineBytes / sizeof(T)) == 0) {
        LRGREEDY_UNROLL
        for (const T* column : columns) LRGREEDY_PREFETCH(column + p.stride + i, 2);
      }
    }
    accumulate(i, whole);
  }
  if (rest > 0) accumulate(rows, [rest](const T* at) { return load_first(at, rest); });
  LRGREEDY_UNROLL
  for (int v = 0; v < kSums; ++v) {
    T totals[4];
    four_sums<T>(sums[v], totals);
    LRGREEDY_UNROLL
    for (int j = 0; j < 4; ++j) {
      if (!kShort || j < taken) vectors.out[v][place + (j * gap)] += totals[j];
    }
  }
}

/// The groups [begin, end) of four columns. The group after the whole ones has those left over.
template <class T, int kCount, bool kSquares, bool kFetches = false>
void meet_groups(const Thin<T>& given, Index first, Index begin, Index end) {
  const Thin<T> p = given;
  const Vectors<T, kCount, kSquares> vectors(p, first);
  const Index gap = p.cols / 4;
  for (Index j = begin; j < smaller(end, gap); ++j)
    meet_columns<false, kFetches>(p, vectors, j, gap, 4);
  if (end > gap) meet_columns<true, false>(p, vectors, 4 * gap, 1, p.cols % 4);
}

template <class T>
void by_columns(const Thin<T>& p) {
  // If the vectors take turns, they do so at a few kilobytes of columns.
  const Index groups = (p.cols + 3) / 4;
  const bool turns = p.count > (p.squares != nullptr ? 1 : kFewByColumns);
  const Index bytes = 4 * (p.rows + 1) * Index{sizeof(T)};
  const Index each = turns ? 1 + (4096 / bytes) : groups;
  for (Index begin = 0; begin < groups; begin += each) {
    const Index end = smaller(groups, begin + each);
    Index first = 0;
    if (p.squares != nullptr && p.count > 0) {
      meet_groups<T, 1, true>(p, first++, begin, end);
    } else if (p.squares != nullptr) {
      meet_groups<T, 0, true>(p, first, begin, end);
    }
    // Four vectors go as two and two.
    for (; p.count - first == 3 || p.count - first > 4; first += 3) {
      if (first == 3 && p.in_memory) {
        meet_groups<T, 3, false, true>(p, first, begin, end);
      } else {
        meet_groups<T, 3, false>(p, first, begin, end);
      }
    }
    for (; p.count - first >= 2; first += 2) meet_groups<T, 2, false>(p, first, begin, end);
    if (first < p.count) meet_groups<T, 1, false>(p, first, begin, end);
  }
}

}  // namespace lrgreedy::kernels::LRGREEDY_ISA
