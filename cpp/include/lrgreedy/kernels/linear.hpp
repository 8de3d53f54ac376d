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
