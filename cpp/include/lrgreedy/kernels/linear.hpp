// The kernels for a scalar type, and sums over contiguous real or complex columns built on them.
#pragma once

#include <type_traits>
#include <vector>

#include "lrgreedy/kernels/kernels.hpp"
#include "lrgreedy/memory.hpp"
#include "lrgreedy/scalar.hpp"
#include "lrgreedy/team.hpp"

namespace lrgreedy {

template <class Scalar>
const kernels::Table<RealOf<Scalar>>& kernels_for(
    const kernels::InstructionSet& set = kernels::active()) {
  if constexpr (std::is_same_v<RealOf<Scalar>, float>) {
    return set.single_precision;
  } else {
    return set.double_precision;
  }
}

/// The length of a plane that holds `size` candidates.
constexpr Index padded(Index size) { return round_up(size, kernels::kSweepUnit); }

/// Room for `size` values in an odd number of cache lines, so that such runs spread over the cache.
template <class T>
constexpr Index spread_length(Index size) {
  constexpr Index kLine = 64 / sizeof(T);
  return round_up(size, kLine) | kLine;
}

/// Where a slab of rows begins, if they are divided about evenly at multiples of 16.
constexpr Index slab_start(Index rows, Index slab, Index slabs) {
  return slab == slabs ? rows : rows / 16 * slab / slabs * 16;
}

/// Copies column(c) of a matrix to place(c), for c < count. The columns must ascend.
template <class Scalar, class Column, class Place>
void turn_columns(MatrixView<Scalar> matrix, Index count, const Column& column,
                  const Place& place) {
  if constexpr (!kIsComplex<Scalar>) {
    if (matrix.row_step != 1) {
      constexpr Index kRows = 128;
      const auto& table = kernels_for<Scalar>();
      const bool windows = matrix.col_step == 1 && matrix.cols >= kernels::kWindow;
      for (Index top = 0; top < matrix.rows; top += kRows) {
        const Index rows = std::min(kRows, matrix.rows - top);
        for (Index c = 0; c < count;) {
          if (!windows) {
            table.gather(&matrix(top, column(c)), matrix.row_step, rows, place(c) + top);
            ++c;
            continue;
          }
          const Index left = std::min(column(c), matrix.cols - kernels::kWindow);
          Scalar* to[kernels::kWindow] = {};
          for (; c < count && column(c) < left + kernels::kWindow; ++c)
            to[column(c) - left] = place(c) + top;
          table.transpose(&matrix(top, left), matrix.row_step, rows, to);
        }
      }
      return;
    }
  }
  for (Index c = 0; c < count; ++c) copy_columns(matrix.middle_cols(column(c), 1), place(c), 0);
}

/// As `copy_columns`, and quicker for a real matrix in C order.
template <class Scalar>
void turn(MatrixView<Scalar> matrix, Scalar* out, Index stride) {
  if (kIsComplex<Scalar> || matrix.row_step == 1) {
    copy_columns(matrix, out, stride);
    return;
  }
  turn_columns(
      matrix, matrix.cols, [](Index c) { return c; }, [=](Index c) { return out + (c * stride); });
}

/// Writes row `row` of a thin matrix V, with entry(c) in column c, in the form in which real dot
/// products with the parts of a column a give the parts of a* V. For complex numbers:
///
///     re(conj(a) v) = re(a) re(v) + im(a) im(v)      im(conj(a) v) = re(a) im(v) - im(a) re(v)
template <class Scalar, class Entry>
void pack_for_adjoint(Index row, Index count, const Entry& entry, Scalar* packed) {
  Scalar* out = packed + (row * kParts<Scalar> * count);
  for (Index c = 0; c < count; ++c) {
    const Scalar value = entry(c);
    out[c] = value;
    if constexpr (kIsComplex<Scalar>) out[count + c] = {value.imag(), -value.real()};
  }
}

/// Products with a matrix A given as pointers to its scaled columns.
///
/// A complex column is read as a real one of twice the length, once for each part of the result.
template <class Scalar>
class ColumnList {
 public:
  using Real = RealOf<Scalar>;

  explicit ColumnList(Index rows) : rows_(rows), spare_(kIsComplex<Scalar> ? rows : 0) {}

  /// Becomes the columns column(atom), with the scales scales[atom].
  template <class Column>
  void assign(Atoms atoms, const Column& column, const Real* scales) {
    columns_.resize(atoms.size());
    scales_.resize(atoms.size());
    for (std::size_t c = 0; c < atoms.size(); ++c) {
      columns_[c] = as_reals(column(atoms[c]));
      scales_[c] = scales[atoms[c]];
    }
  }

  void push(const Scalar* column, Real scale) {
    columns_.push_back(as_reals(column));
    scales_.push_back(scale);
  }

  /// out = A weights
  void multiply(Team& team, const Scalar* weights, Scalar* out) {
    const Index count = std::ssize(columns_);
    const Index length = kParts<Scalar> * rows_;
    Real* parts = parts_.at_least(kParts<Scalar> * count);
    for (Index c = 0; c < count; ++c) Planes<Scalar>{parts, count}.set(c, weights[c] * scales_[c]);
    team.run(divide_up(length, kRowsPerTask), length * count, [&](Index task, Index) {
      const Index first = task * kRowsPerTask;
      const Index size = std::min(kRowsPerTask, length - first);
      kernels_.combine(columns_.data(), parts, count, first, size, as_reals(out) + first);
      if constexpr (kIsComplex<Scalar>) {
        kernels_.combine(columns_.data(), parts + count, count, first, size,
                         as_reals(spare_.data()) + first);
      }
    });
    if constexpr (kIsComplex<Scalar>) as_vector(out, rows_) += Scalar(0, 1) * spare_;
  }

  /// out = A* vector
  void adjoint(Team& team, const Scalar* vector, Scalar* out) {
    const Index count = std::ssize(columns_);
    const Index length = kParts<Scalar> * rows_;
    Real* parts = parts_.at_least(kParts<Scalar> * count);
    std::fill_n(parts, kParts<Scalar> * count, Real{0});
    if constexpr (kIsComplex<Scalar>) spare_ = Scalar(0, -1) * as_vector(vector, rows_);
    team.run(divide_up(count, kColumnsPerTask), length * count, [&](Index task, Index) {
      const Index first = task * kColumnsPerTask;
      const Index size = std::min(kColumnsPerTask, count - first);
      kernels_.dots(&columns_[first], size, 0, length, as_reals(vector), parts + first);
      if constexpr (kIsComplex<Scalar>) {
        kernels_.dots(&columns_[first], size, 0, length, as_reals(spare_.data()),
                      parts + count + first);
      }
    });
    for (Index c = 0; c < count; ++c) out[c] = Planes<Scalar>{parts, count}.get(c) * scales_[c];
  }

  /// Returns |r|^2 and writes A* r, for r = signal - A weights. As in kernels::Residual, the signal
  /// may be null, and the rows of A may have scales.
  Real evaluate(Team& team, const Real* weights, const Real* signal, const Real* row_scales,
                Real* out)
    requires(!kIsComplex<Scalar>)
  {
    const Index count = std::ssize(columns_);
    const Index slabs =
        rows_ * count < 100'000 ? 1 : std::clamp(rows_ / 512 * 2, Index{1}, Index{8});
    constexpr Index kLine = 64 / sizeof(Real);
    const Index stride = round_up(count + 1, kLine);
    Real* negated = parts_.at_least((slabs + 1) * stride);
    for (Index c = 0; c < count; ++c) negated[c] = -weights[c] * scales_[c];
    Real* sums = negated + stride;  // for each slab, the products and then the energy
    const auto sum_slab = [&](Index slab, Index top, Index end) {
      Real* own = sums + (slab * stride);
      for (Index line = 0; line < stride; line += kLine) std::fill_n(own + line, kLine, Real{0});
      own[count] = kernels_.residual(
          {columns_.data(), negated, count, signal, row_scales, top, end - top, own});
    };
    if (slabs == 1) {
      sum_slab(0, 0, rows_);
    } else {
      team.run(slabs, rows_ * count, [&](Index slab, Index) {
        sum_slab(slab, slab_start(rows_, slab, slabs), slab_start(rows_, slab + 1, slabs));
      });
    }
    for (Index slab = 1; slab < slabs; ++slab) {
      as_vector(sums, stride) += as_vector(sums + (slab * stride), stride);
    }
    for (Index c = 0; c < count; ++c) out[c] = sums[c] * scales_[c];
    return sums[count];
  }

 private:
  static constexpr Index kRowsPerTask = 1024;
  static constexpr Index kColumnsPerTask = 16;

  const kernels::Table<Real>& kernels_ = kernels_for<Scalar>();
  Index rows_;
  std::vector<const Real*> columns_;
  std::vector<Real> scales_;
  Buffer<Real> parts_;
  Vector<Scalar> spare_;
};

}  // namespace lrgreedy
