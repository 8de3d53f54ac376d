// Iterative refinement: z += B c[T], with c from the data, until that no longer helps. It ends at
// the accuracy of a QR solve.
#pragma once

#include <limits>

#include "base/scalar.hpp"

namespace lrgreedy {

inline constexpr int kMostRefinements = 12;

template <class Real>
struct Correction {
  Real energy;  ///< e(z), before the correction
  Real fall;    ///< in e that it promises
  Real change;  ///< its squared norm
  Real length;  ///< |z|^2
};

/// `find()` computes a correction and `apply()` adds it to z. A fall in the energy of `negligible`
/// is mere rounding. Returns e(z).
template <class Real, class Find, class Apply>
Real refine(Real negligible, const Find& find, const Apply& apply) {
  Real previous_fall = std::numeric_limits<Real>::infinity();
  for (int round = 0;; ++round) {
    const auto [energy, fall, change, length] = find();
    const bool small = change <= kEpsilon<Real> * length;
    if (small && fall <= kEpsilon<Real> * energy) {
      apply();  // changes e by less than a rounding error
      return energy;
    }
    const bool converged = round > 0 && small && fall <= negligible / 4;
    if (converged || !(fall < previous_fall / 2) || round == kMostRefinements) return energy;
    apply();
    previous_fall = fall;
  }
}

}  // namespace lrgreedy
