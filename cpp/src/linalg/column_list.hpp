#pragma once

#include <vector>

#include "linalg/layout.hpp"

namespace lrgreedy {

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
