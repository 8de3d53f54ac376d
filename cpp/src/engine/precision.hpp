// How many digits the recurrences leave to a projected norm.
//
// rho[i] is a difference of squares, with an error of up to epsilon (16 + trace B).
#pragma once

#include "base/scalar.hpp"

namespace lrgreedy {

template <class Real>
struct NormLevels {
  /// A norm this many errors above 0 has digits enough to rank by. A sixteenth of that allows for
  /// the errors of long sums in G itself.
  static constexpr double kMargin = std::is_same_v<Real, float> ? 256 : 1e5;

  /// `inherited` is the largest relative error that an atom came with.
  NormLevels(double trace, double inherited)
      : error(kMargin / 16 * kEpsilon<Real> * (16 + trace)),
        reliable((16 * error) + (8 * inherited * inherited * (1 + trace))) {}

  double error;
  double reliable;  ///< the least norm that needs no second look
};

}  // namespace lrgreedy
