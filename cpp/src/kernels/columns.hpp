// Sums along and across contiguous columns.
#pragma once

#include "kernels/simd.hpp"

namespace lrgreedy::kernels::LRGREEDY_ISA {

/// Columns read side by side: enough streams to fill the memory pipeline, few enough for the
/// hardware prefetcher to follow.
constexpr int kStreams = 8;

template <class T, int kCount, bool kFirst>
void combine_group(const T* const* columns, const T* weights, Index offset, Index size, T* out) {
  const T* from[kCount];
  Pack<T> factors[kCount];
  LRGREEDY_UNROLL
  for (int c = 0; c < kCount; ++c) {
    from[c] = columns[c] + offset;
    factors[c] = splat(weights[c]);
  }
  const auto total = [&](Index i, auto read) {
    Pack<T> result = kFirst ? Pack<T>{} : read(out + i);
    LRGREEDY_UNROLL
    for (int c = 0; c < kCount; ++c) result += factors[c] * read(from[c] + i);
    return result;
  };
  Index i = 0;
  for (; i + kLanes<T> <= size; i += kLanes<T>) {
    store(out + i, total(i, [](const T* at) { return load(at); }));
  }
  if (const Index rest = size - i; rest > 0) {
    store_first(out + i, total(i, [rest](const T* at) { return load_first(at, rest); }), rest);
  }
}

/// Starts the sum with the first `count` <= kCount columns.
template <class T, int kCount = kStreams>
void combine_start(const T* const* columns, const T* weights, Index count, Index offset, Index size,
                   T* out) {
  if constexpr (kCount == 0) {
    for (Index i = 0; i < size; ++i) out[i] = 0;
  } else if (count == kCount) {
    combine_group<T, kCount, true>(columns, weights, offset, size, out);
  } else {
    combine_start<T, kCount - 1>(columns, weights, count, offset, size, out);
  }
}

template <class T>
void combine(const T* const* columns, const T* weights, Index count, Index offset, Index size,
             T* out) {
  const Index start = count == 0 ? 0 : ((count - 1) % kStreams) + 1;
  combine_start<T>(columns, weights, start, offset, size, out);
  for (Index c = start; c < count; c += kStreams) {
    combine_group<T, kStreams, false>(columns + c, weights + c, offset, size, out);
  }
}

/// The sums of the lanes of four registers, folded together so that no addition is wasted. Each
/// is added in the order of `sum`, so that equal columns have equal sums wherever they fall.
template <class T, int kBytes = kRegisterBytes>
LRGREEDY_INLINE void four_sums(const Pack<T, kBytes>* packs, T* out) {
  if constexpr (kBytes > 16) {
    Pack<T, kBytes / 2> folded[4];
    LRGREEDY_UNROLL
    for (int i = 0; i < 4; ++i) {
      Pack<T, kBytes / 2> halves[2];
      const Pack<T, kBytes> whole = packs[i];
      std::memcpy(static_cast<void*>(halves), &whole, kBytes);
      folded[i] = halves[0] + halves[1];
    }
    four_sums<T, kBytes / 2>(folded, out);
  } else if constexpr (sizeof(T) == 8) {
    LRGREEDY_UNROLL
    for (int i = 0; i < 4; i += 2) {
      const Pack<T, 16> sums =
          Pack<T, 16>{packs[i][0], packs[i + 1][0]} + Pack<T, 16>{packs[i][1], packs[i + 1][1]};
      std::memcpy(out + i, &sums, 16);
    }
  } else {
    const auto halves = [](Pack<T, 16> a, Pack<T, 16> b) {
      return Pack<T, 16>{a[0], a[1], b[0], b[1]} + Pack<T, 16>{a[2], a[3], b[2], b[3]};
    };
    const Pack<T, 16> a = halves(packs[0], packs[1]);
    const Pack<T, 16> b = halves(packs[2], packs[3]);
    const Pack<T, 16> sums =
        Pack<T, 16>{a[0], a[2], b[0], b[2]} + Pack<T, 16>{a[1], a[3], b[1], b[3]};
    std::memcpy(out, &sums, 16);
  }
}

template <class T, int kCount = kStreams>
void dots(const T* const* columns, Index count, Index offset, Index size, const T* vector, T* out) {
  for (; count >= kCount; count -= kCount, columns += kCount, out += kCount) {
    Pack<T> sums[kCount] = {};
    const auto accumulate = [&](Index i, auto read) {
      const Pack<T> factor = read(vector + i);
      LRGREEDY_UNROLL
      for (int c = 0; c < kCount; ++c) sums[c] += factor * read(columns[c] + offset + i);
    };
    Index i = 0;
    for (; i + kLanes<T> <= size; i += kLanes<T>)
      accumulate(i, [](const T* at) { return load(at); });
    if (i < size) accumulate(i, [&](const T* at) { return load_first(at, size - i); });
    LRGREEDY_UNROLL
    for (int c = 0; c < kCount; c += kCount < 4 ? 1 : 4) {
      if constexpr (kCount < 4) {
        out[c] += sum<T>(sums[c]);
      } else {
        T totals[4];
        four_sums<T>(sums + c, totals);
        LRGREEDY_UNROLL
        for (int j = 0; j < 4; ++j) out[c + j] += totals[j];
      }
    }
  }
  if constexpr (kCount > 1) dots<T, kCount / 2>(columns, count, offset, size, vector, out);
}

template <class T>
T sum_of_squares(const T* data, Index size) {
  constexpr int kChains = 4;
  Pack<T> sums[kChains] = {};
  Index i = 0;
  for (; i + (kChains * kLanes<T>) <= size; i += kChains * kLanes<T>) {
    LRGREEDY_UNROLL
    for (int chain = 0; chain < kChains; ++chain) {
      const Pack<T> value = load(data + i + (chain * kLanes<T>));
      sums[chain] += value * value;
    }
  }
  for (; i < size; i += kLanes<T>) {
    const Pack<T> value = load_first(data + i, smaller(kLanes<T>, size - i));
    sums[0] += value * value;
  }
  return sum<T>((sums[0] + sums[1]) + (sums[2] + sums[3]));
}

template <class T>
void squares(const T* data, Index step, Index stride, Index depth, Index width, T* out) {
  if (stride != 1) {
    for (Index w = 0; w < width; ++w) out[w] += sum_of_squares(data + (w * stride), depth);
    return;
  }
  const auto total = [&](Index w, auto read) {
    Pack<T> result{};
    for (Index d = 0; d < depth; ++d) {
      const Pack<T> value = read(data + (d * step) + w);
      result += value * value;
    }
    return result + read(out + w);
  };
  Index w = 0;
  for (; w + kLanes<T> <= width; w += kLanes<T>) {
    store(out + w, total(w, [](const T* at) { return load(at); }));
  }
  if (const Index rest = width - w; rest > 0) {
    store_first(out + w, total(w, [rest](const T* at) { return load_first(at, rest); }), rest);
  }
}

template <class T, int kCount = 4>
T project(const T* columns, Index count, Index size, const T* vector, T* out) {
  T energy = 0;
  for (; count >= kCount; count -= kCount, columns += kCount * size) {
    Pack<T> sums[kCount] = {};
    for (Index i = 0; i < size; i += kLanes<T>) {
      const Pack<T> factor = load(vector + i);
      LRGREEDY_UNROLL
      for (int c = 0; c < kCount; ++c) sums[c] += factor * load(columns + (c * size) + i);
    }
    LRGREEDY_UNROLL
    for (int c = 0; c < kCount; ++c) {
      const T dot = sum<T>(sums[c]);
      energy += dot * dot;
      sums[c] = splat(dot);
    }
    for (Index i = 0; i < size; i += kLanes<T>) {
      Pack<T> result = load(out + i);
      LRGREEDY_UNROLL
      for (int c = 0; c < kCount; ++c) {
        // This second read comes from the cache, which leaves memory free to fetch the next group.
        LRGREEDY_PREFETCH(columns + ((kCount + c) * size) + i, 2);
        result += sums[c] * load(columns + (c * size) + i);
      }
      store(out + i, result);
    }
  }
  if constexpr (kCount > 1) energy += project<T, kCount / 2>(columns, count, size, vector, out);
  return energy;
}

}  // namespace lrgreedy::kernels::LRGREEDY_ISA
