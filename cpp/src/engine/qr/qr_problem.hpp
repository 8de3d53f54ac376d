// The fit by orthogonal transformations of the data, which squares no condition number.
//
// It holds Q* [A y] for a Q whose first k columns span the support. So the first k rows of the
// support's columns are a triangle R, and the other rows of any column are its part outside the
// support: rho, c and e are sums over those rows, and never differences. An addition is one
// Householder reflection, and a removal restores the triangle by Givens rotations. A move reads and
// writes the whole matrix, so this fit only takes over from one that is in doubt.
#pragma once

#include <memory>

#include "base/team.hpp"
#include "engine/fit.hpp"

namespace lrgreedy {

/// A problem as columns in double precision, none much longer than 1.
template <class Wide>
struct QrProblem {
  Index atoms = 0;

  /// Sets its argument to [A y], or to any matrix with the same products between its columns.
  std::function<void(Matrix<Wide>&)> load;

  /// If given, sets weights such that y = A weights is the signal for a support.
  std::function<void(Atoms support, Matrix<Wide>& weights)> retarget;

  std::vector<double> factors;  ///< powers of two that turn z, with the unit, into coefficients
  std::vector<double> norms;    ///< by which an atom's correlation and coefficient are weighed
  std::vector<double> errors;   ///< the norm of each atom's error
  std::vector<double> relative_errors;  ///< what `scales.inherited` refers to
  Scales scales;
  bool single = false;  ///< whether the coefficients will be kept in single precision
};

/// Given the group of each column, the atoms of the fit are the groups.
template <class Wide>
std::unique_ptr<Fit> qr_fit(QrProblem<Wide> problem, Team& team, Atoms groups = {});

}  // namespace lrgreedy
