// The hot loops, on real numbers only. Each is compiled once per instruction set.
//
// The translation units that implement them include this header, so it must hold no inline
// function: the linker could hand its AVX-512 copy to a caller on any processor.
#pragma once

#include <cstdint>

#include "lrgreedy/index.hpp"

namespace lrgreedy::kernels {

/// `sweep` works on whole multiples of this many numbers.
inline constexpr Index kSweepUnit = 32;

/// `project` and `rounded_product` work on panels of this many columns.
inline constexpr Index kPanel = 16;

/// `rounded_product` works on whole multiples of this many thin vectors.
inline constexpr Index kRoundedGroup = 12;

/// The most columns of an `advance`.
inline constexpr Index kMostAdvanced = 96;

/// `few_dots` takes this many vectors.
inline constexpr Index kFew = 4;

/// Two 16-bit integers.
using Pair = std::int32_t;

/// out[c * out_stride + w] +=
///     sum over d of wide[d * wide_step + w] * thin[d * thin_step + c * thin_stride]
template <class T>
struct Product {
  const T* wide;
  Index wide_step;
  const T* thin;
  Index thin_step;
  Index thin_stride;
  T* out;
  Index out_stride;
  Index depth;  ///< range of d
  Index width;  ///< range of w
  Index count;  ///< range of c

  /// If one is not 0, how far ahead of that factor to prefetch. `thin` must then be contiguous.
  Index wide_ahead = 0;
  Index thin_ahead = 0;
};

/// One move applied to a range of candidates, and the search for the best of them:
///
///     correlation[p] += sum over q of step[p * update_planes + q] * update[q]
///     projected_norm += sign * sum over q of update[q]^2
///     energy = sum over p of correlation[p]^2
///     score = energy / projected_norm if by_gain, else energy
///
/// Only candidates with projected_norm > norm_floor and energy > energy_floor compete.
template <class T>
struct Sweep {
  T* correlation;
  Index correlation_stride;
  Index correlation_planes;
  T* projected_norm;
  const T* update;
  Index update_stride;
  Index update_planes;  ///< 1, 2, or 0 to search without a move
  const T* step;
  T sign;
  T norm_floor;
  T energy_floor;
  bool by_gain;
  Index size;  ///< a multiple of kSweepUnit, at most 2^24
};

/// A Householder reflection of columns whose first entry, the head, is held apart:
///
///     s = scale * (head + vector . column)      head -= s      column -= s * vector
///
/// The error of the dot product does not grow with the size.
template <class T>
struct Reflection {
  const T* vector;
  Index size;
  T scale;
  T* columns;
  Index stride;
  T* heads;
  Index head_stride;
  Index count;
};

/// A move and a search in one pass, for one real signal whose Gram columns are at hand:
///
///     u = sum over j of weights[j] * columns[j]
///     new_correlation = correlation + step * u        new_norm = norm + factor * u^2
///     score = new_correlation^2 / new_norm if by_gain, else new_correlation^2
///
/// A candidate with an infinite norm is barred. The best is valid only if all norms are positive.
template <class T>
struct Advance {
  const T* const* columns;
  const T* weights;  ///< padded to a multiple of kPanel
  Index count;
  T step;
  T factor;
  const T* correlation;
  const T* norm;
  T* new_correlation;
  T* new_norm;
  bool by_gain;
  Index size;  ///< a multiple of kSweepUnit, at most 2^23
};

/// A small symmetric matrix B, its diagonal, and a vector z. Each is padded with zeros to a
/// multiple of kPanel.
template <class T>
struct SmallInverse {
  T* matrix;
  Index stride;
  T* diagonal;
  T* coefficients;
};

template <class T>
struct Best {
  Index index;  ///< the lowest among equals; kNone if no candidate competes
  T score;
  T faintest = 0;  ///< the least |projected_norm| of all candidates; signed after `advance`
};

template <class T>
struct Table {
  void (*product)(const Product<T>&);

  /// to[d * to_step + w] = from[d * step + w], for d < depth and w < width
  void (*copy)(const T* from, Index step, Index depth, Index width, T* to, Index to_step);

  /// out[i] = sum over c of weights[c] * columns[c][offset + i], for i < size
  void (*combine)(const T* const* columns, const T* weights, Index count, Index offset, Index size,
                  T* out);

  /// out[c] += sum over i < size of columns[c][offset + i] * vector[i]
  void (*dots)(const T* const* columns, Index count, Index offset, Index size, const T* vector,
               T* out);

  /// out[v][c] += sum over i < size of columns[c * stride + i] * vectors[v][i], for v < kFew
  void (*few_dots)(const T* columns, Index stride, Index count, Index size, const T* const* vectors,
                   T* const* out);

  /// out[w] += sum over d of data[d * step + w * stride]^2, where step or stride is 1
  void (*squares)(const T* data, Index step, Index stride, Index depth, Index width, T* out);

  /// For `count` adjacent columns of `size` numbers, a multiple of kPanel:
  /// out += column * (column . vector). Returns the sum of the squared dot products.
  T (*project)(const T* columns, Index count, Index size, const T* vector, T* out);

  void (*reflect)(const Reflection<T>&);

  Best<T> (*sweep)(const Sweep<T>&);

  Best<T> (*advance)(const Advance<T>&);

  /// v = [-B g; 1], for a B of this size
  void (*border)(const SmallInverse<T>&, Index size, const T* g, T* v);

  /// B += factor v v* and z += step v. Returns the trace of B.
  T (*update)(const SmallInverse<T>&, Index size, const T* v, T factor, T step);

  /// energies[i] = 1 - 2 min(1, squared_threshold / energies[i])^(quarters / 4), for 2 to 5
  /// quarters
  void (*reflection)(T* energies, T squared_threshold, int quarters, Index size);

  /// to = cosine * from - sine * carried, and carried = cosine * carried + sine * from
  void (*rotate)(const T* from, T* carried, T* to, T cosine, T sine, Index size);

  /// to[i] = floor(from[i] * scales[i] + dither[i]), with the sum good to 1/256. It must fit.
  /// Prefetches from[ahead + i].
  void (*round_randomly)(const T* from, Index ahead, const T* scales, const float* dither,
                         Index size, std::int16_t* to);
};

struct InstructionSet {
  const char* name;
  Table<float> single_precision;
  Table<double> double_precision;

  /// out[c * kPanel + w] += sum over d of the dot product of panel[d * kPanel + w] and
  /// thin[d * count + c]
  void (*rounded_product)(const Pair* panel, const Pair* thin, Index depth, Index count,
                          std::int32_t* out);
};

/// The best set that the processor has and that `cap` ("baseline", "avx2" or "avx512") allows.
const InstructionSet& select(const char* cap);

/// The set in use: `select` with the environment's LRGREEDY_SIMD, decided on the first call.
const InstructionSet& active();

}  // namespace lrgreedy::kernels
