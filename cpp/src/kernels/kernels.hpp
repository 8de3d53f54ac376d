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

/// `rounded_product` works on whole multiples of the first number of thin vectors, and is quickest
/// on those of the second.
inline constexpr Index kLeastRoundedGroup = 3;
inline constexpr Index kRoundedGroup = 12;

/// The most vectors that `by_columns` and `by_rows` serve with one read of an entry.
inline constexpr Index kFewByColumns = 3;
inline constexpr Index kFewByRows = 4;

/// `transpose` works on this many adjacent columns.
inline constexpr Index kWindow = 4;

/// Two 16-bit integers.
using Pair = std::int32_t;

/// A vector of norm 1 is rounded at this norm, so that no dot product overflows 32 bits.
inline constexpr int kRoundedNorm = 32000;

/// `screen` keeps each norm positive, as `advance` needs.
inline constexpr float kLeastRoughNorm = 1e-20F;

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

  bool overwrites = false;  ///< = in place of +=
};

/// The vector whose entry i is scale * data[i * step].
template <class T, class Real = T>
struct Factor {
  const T* data;
  Index step;
  Real scale;
};

/// For a matrix A, each v < count and each j < cols:
///
///     out[v][left + j] += sum over i < rows of A[i, j] * vectors[v][top + i]
///     squares[left + j] += sum over i < rows of A[i, j]^2
template <class T>
struct Thin {
  const T* matrix;
  Index stride;  ///< between its contiguous columns or rows
  Index rows;
  Index cols;
  const Factor<T>* vectors;
  Index count;
  T* const* out;
  T* squares;  ///< may be null
  Index top;
  Index left;
  bool in_memory = false;  ///< a hint that A is too large for the caches
};

/// On the rows from `top` on:
///
///     r = signal + row_scales * sum over c of weights[c] * columns[c]
///     out[c] += columns[c] . (row_scales * r)
template <class T>
struct Residual {
  const T* const* columns;
  const T* weights;
  Index count;
  const T* signal;      ///< null for 0
  const T* row_scales;  ///< null for 1
  Index top;
  Index rows;
  T* out;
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
  Index size;             ///< a multiple of kSweepUnit, at most 2^24
  bool positive = false;  ///< whether a negative correlation counts as 0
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

/// A move of one real signal whose Gram columns are at hand:
///
///     u = sum over j of weights[j] * columns[j]
///     correlation += step * u        norm += factor * u^2
template <class T>
struct GramMove {
  T* weights = nullptr;
  T step = 0;
  T factor = 0;
};

/// Up to two moves and a search in one pass:
///
///     score = new_correlation^2 / new_norm if by_gain, else new_correlation^2
///
/// A candidate with an infinite norm is barred. The best is valid only if all norms are positive.
template <class T>
struct Advance {
  const T* const* columns;
  Index count;
  const GramMove<T>* first;   ///< if null, nothing is written
  const GramMove<T>* second;  ///< may be null
  const T* correlation;
  const T* norm;
  T* new_correlation;
  T* new_norm;
  bool by_gain;
  Index size;             ///< a multiple of kSweepUnit, at most 2^23
  bool positive = false;  ///< whether a negative correlation counts as 0
};

/// As `round_randomly`, for an even number of rows and whole panels of columns. Entry (i, j) has
/// the scale scales[j] and the dither dithers[i][j], and becomes half i % 2, the low one first, of
///
///     out[j / kPanel * panel_stride + i / 2 * kPanel + j % kPanel]
template <class T>
struct RowRounding {
  const T* from;
  Index stride;
  Index rows;
  Index cols;
  const T* scales;
  const float* const* dithers;
  Pair* out;
  Index panel_stride;
};

/// With u the product of a rounded matrix with the rounded `direction`, both of norm 1:
///
///     correlation = keep * correlation + step * u
///     norm += sign * u^2 - error * (2 |u| + error)
///
/// The last term keeps the norm a lower bound, if u is off by at most `error`.
struct RoughMove {
  const std::int16_t* direction;  ///< padded with a 0 to whole pairs
  float* correlation;
  float* norm;
  float keep;
  float step;
  float sign;
  float error;
};

/// The moves in their order, on the columns [first, end) of a matrix in panels as for RowRounding.
struct Screening {
  const Pair* panels;
  Index depth;  ///< in pairs
  Index first;
  Index end;
  const RoughMove* moves;
  Index count;
};

/// A small symmetric matrix B, its diagonal, and a vector z. Each is padded with zeros to a
/// multiple of kPanel. A row of B ends with the square of kPanel entries on the diagonal.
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
  T least_norm = 0;  ///< the least |projected_norm| of all candidates; signed after `advance`
  T rival = 0;       ///< after `advance`, no candidate before the best has a higher score than this
};

/// With u = unit * squares[i] / (norms[i] + ridge), out[i] is the sum over the scales of
///
///     chance * (ridge / (norms[i] + ridge), or its root) * (exp(power u), or (1 - u)^-power)
///
/// to a relative 1e-3. Where that cannot be promised, as for very high odds, out[i] is -1.
/// A size that is a multiple of 16 is the quickest. The ridges after the first descend.
template <class T>
struct OddsSum {
  const T* norms;
  const T* squares;
  Index size;
  T unit;
  T power;
  bool is_linear;
  bool by_root;
  const T* ridges;
  const T* chances;
  Index scales;
  float* out;
};

/// With G[T,T] = L D L', part j of an atom is its entry of column j less the sum over l < j of
/// L[j,l] times part l. Each part lowers its rho by part^2 / D[j], and its c by part * steps[j].
template <class T>
struct Trial {
  const T* const* columns;
  const T* lower;  ///< L by rows, `size` apart
  const T* inverse_pivots;
  const T* steps;
  Index size;
  const T* diagonal;
  const T* initial;  ///< c0
  Index atoms;       ///< a multiple of kSweepUnit
  bool positive;     ///< whether a negative c counts as 0
  T* scratch;        ///< for size * kSweepUnit numbers
  T* norms;
  T* correlations;
};

template <class T>
struct Table {
  void (*product)(const Product<T>&);

  /// to[d * to_step + w] = from[d * step + w], for d < depth and w < width
  void (*copy)(const T* from, Index step, Index depth, Index width, T* to, Index to_step);

  /// to[i] = from[i * step], for i < size
  void (*gather)(const T* from, Index step, Index size, T* to);

  /// to[c][i] = from[i * step + c], for i < size and each c < kWindow whose to[c] is not null
  void (*transpose)(const T* from, Index step, Index size, T* const* to);

  /// out[i] = sum over c of weights[c] * columns[c][offset + i], for i < size
  void (*combine)(const T* const* columns, const T* weights, Index count, Index offset, Index size,
                  T* out);

  /// out[c] += sum over i < size of columns[c][offset + i] * vector[i]
  void (*dots)(const T* const* columns, Index count, Index offset, Index size, const T* vector,
               T* out);

  /// For contiguous columns, and vectors whose step and scale are 1.
  void (*by_columns)(const Thin<T>&);

  /// For contiguous rows.
  void (*by_rows)(const Thin<T>&);

  /// The largest magnitude. It may overlook a NaN.
  T (*largest)(const T* data, Index size);

  /// to = factor * from. Returns |to|^2.
  T (*rescale)(const T* from, T factor, Index size, T* to);

  /// The sum over i < size of (data[i] * scales[i])^2
  T (*scaled_squares)(const T* data, const T* scales, Index size);

  /// Returns |r|^2.
  T (*residual)(const Residual<T>&);

  /// out[w] += sum over d of data[d * step + w * stride]^2, where step or stride is 1
  void (*squares)(const T* data, Index step, Index stride, Index depth, Index width, T* out);

  /// For `count` adjacent columns of `size` numbers, a multiple of kPanel:
  /// out += column * (column . vector). Returns the sum of the squared dot products.
  T (*project)(const T* columns, Index count, Index size, const T* vector, T* out);

  void (*reflect)(const Reflection<T>&);

  Best<T> (*sweep)(const Sweep<T>&);

  /// The first i from `first` on with correlation[i]^2 > slope * norm[i] + bar, or else `size`.
  Index (*first_above)(const T* correlation, const T* norm, T slope, T bar, Index first,
                       Index size);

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

  /// `rotate` in place, with each of `count` carried columns that are `stride` apart. `turns` holds
  /// a cosine and a sine for each. The size is a multiple of kPanel. Prefetches as much from
  /// `ahead` on.
  void (*rotate_by_each)(T* column, T* carried, Index stride, const T* turns, Index count,
                         Index size, const T* ahead);

  void (*odds)(const OddsSum<T>&);

  /// to[i] = floor(from[i] * scales[i * step] + dither[i]), for a step of 0 or 1, with the sum good
  /// to 1/256. It must fit. Prefetches from[ahead + i].
  void (*round_randomly)(const T* from, Index ahead, const T* scales, Index step,
                         const float* dither, Index size, std::int16_t* to);

  void (*round_rows)(const RowRounding<T>&);

  void (*trial)(const Trial<T>&);

  /// to = the nearest integers to kRoundedNorm * from, and drift += step * what that has lost
  void (*round_direction)(const T* from, T step, Index size, std::int16_t* to, T* drift);

  Index tile_width;  ///< the range of w that `product` takes at once
};

struct InstructionSet {
  const char* name;
  Table<float> single_precision;
  Table<double> double_precision;

  /// panel[d * kPanel + w] = pair d of the numbers from runs[w * stride] on, for d < depth
  void (*interleave)(const std::int16_t* runs, Index stride, Index depth, Pair* panel);

  /// out[c * kPanel + w] += sum over d of the dot product of panel[d * kPanel + w] and
  /// thin[d * count + c]
  void (*rounded_product)(const Pair* panel, const Pair* thin, Index depth, Index count,
                          std::int32_t* out);

  void (*screen)(const Screening&);

  /// The same for a u that is at hand, of a size that is a multiple of kPanel.
  void (*move_roughly)(const RoughMove&, const float* u, Index size);
};

/// The best set that the processor has and that `cap` ("baseline", "avx2" or "avx512") allows.
const InstructionSet& select(const char* cap);

/// The set in use: `select` with the environment's LRGREEDY_SIMD, decided on the first call.
const InstructionSet& active();

}  // namespace lrgreedy::kernels
