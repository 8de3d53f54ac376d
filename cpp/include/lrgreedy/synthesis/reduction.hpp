// Tall data as few rows. R from a QR factorisation has the same products between its columns as
// the data, so the same residual for every support.
#pragma once

#include <functional>

#include "lrgreedy/scalar.hpp"
#include "lrgreedy/team.hpp"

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

}  // namespace lrgreedy
