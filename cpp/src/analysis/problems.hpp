// The analysis problems that the core solves, reduced as source.hpp describes. Each refers to the
// caller's memory. In a solution, the support is the freed rows and the coefficients are z.
#pragma once

#include <functional>

#include "analysis/filter_bank.hpp"
#include "lrgreedy/solution.hpp"

namespace lrgreedy {

/// Any M and Omega, without a penalty: P = basis basis*.
template <class Scalar>
struct DenseProblem {
  MatrixView<Scalar> basis;    ///< orthonormal columns, in C order; there may be none
  MatrixView<Scalar> signals;  ///< c0, one column for each signal
  double magnitude = 0;        ///< the norm of the numbers from which c0 was computed

  /// If given, writes in Fortran order the c0 that goes with a set of freed rows (Algorithm IX).
  std::function<void(Atoms freed, Scalar* signals)> retarget;

  double basis_error = 0;  ///< of a column of P, beyond the rounding of the basis
};

/// M samples the DFT and Omega is a filter bank, so S is a filter.
template <class Scalar>
struct FourierProblem {
  using Real = RealOf<Scalar>;

  const FilterBank<Scalar>* bank;
  std::span<const Real> response;  ///< of S
  std::span<const Real> images;    ///< x0 for each signal

  /// The penalty is |misfits + R Omega* z|^2 for the filter R with this response. Both are empty if
  /// there is none.
  std::span<const Real> misfit_response;
  std::span<const Real> misfits;

  double magnitude = 0;  ///< the norm of an image whose rounding errors x0 has

  /// As in SourceTraits. By default the factor then takes 4 MB in double precision, and no longer
  /// stays in the cache beside the images.
  Index sharing_size = 1000;
};

/// Any M and Omega whose S the caller can apply, for one signal.
template <class Scalar>
struct SolvedProblem {
  using Real = RealOf<Scalar>;

  Index rows = 0;
  double magnitude = 0;  ///< the norm of an Omega x whose rounding errors c0 has

  /// Writes Omega x for z, with the data or with y = 0. Returns the penalty of that x.
  std::function<Real(bool with_data, Atoms atoms, const Scalar* z, Scalar* out)> estimate;

  std::function<void(Real* out)> diagonal;              ///< of G
  std::function<void(Atoms atoms, Scalar* out)> block;  ///< P[atoms, atoms], in Fortran order

  /// If given, changes the data to those that go with a set of freed rows (Algorithm IX).
  std::function<void(Atoms freed)> retarget;
};

/// Rows of `init` that depend on earlier ones are left out: freeing them would change nothing.
template <class Scalar>
Solution<Scalar> solve(Team& team, const DenseProblem<Scalar>& problem, const Options& options,
                       const Callback& callback = nullptr);

template <class Scalar>
Solution<Scalar> solve(Team& team, const FourierProblem<Scalar>& problem, const Options& options,
                       const Callback& callback = nullptr);

/// In double precision only.
template <class Scalar>
Solution<Scalar> solve(Team& team, const SolvedProblem<Scalar>& problem, const Options& options,
                       const Callback& callback = nullptr);

}  // namespace lrgreedy
