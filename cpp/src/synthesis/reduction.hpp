// Tall data as few rows. R from a QR factorisation has the same products between its columns as
// the data, so the same residual for every support.
#pragma once

#include <functional>
#include <optional>

#include "base/scalar.hpp"
#include "base/team.hpp"

namespace lrgreedy {

/// A matrix that is read in blocks of rows.
template <class Wide>
struct Rows {
  Index rows;
  Index cols;

  /// Writes rows [first, first + count) in Fortran order. Several threads call this at once.
  std::function<void(Index first, Index count, Wide* out, Index stride)> read;
};

/// R, by Householder reflections. No square of an entry may overflow.
template <class Wide>
Matrix<Wide> triangular_factor(Team& team, const Rows<Wide>& data);

/// Columns in the caller's memory, to be read as (entry - shift) * factor.
template <class Scalar>
struct Block {
  MatrixView<Scalar> matrix;
  std::span<const WideOf<Scalar>> shifts;
  std::span<const double> factors;
};

/// [1 M Y], with each row times its scale.
template <class Scalar>
struct Table {
  bool ones = false;  ///< whether it has the first column
  Block<Scalar> atoms;
  Block<WideOf<Scalar>> signals;
  std::span<const double> row_scales;  ///< empty for none
};

/// A row whose scale is 0 may hold anything, and so may an atom whose factor is.
template <class Scalar>
Matrix<WideOf<Scalar>> triangular_factor(Team& team, const Table<Scalar>& table);

/// The way to R at a quarter of the cost, for real data that allow it.
template <class Real>
Matrix<double> gram_matrix(Team& team, const Table<Real>& table);

/// R, unless it would lose over half of its digits: the atoms, which come first, are
/// ill-conditioned, or fit a signal almost exactly.
std::optional<Matrix<double>> cholesky_factor(Matrix<double> gram, Index atoms);

}  // namespace lrgreedy
