// The relaxed problem: make Omega x sparse by a p-shrinkage, at one pair of FFTs per iteration.
//
// This is ADMM in its Douglas-Rachford form. With S and x0 as in source.hpp,
//
//     z = v max(0, 1 - (threshold / |v|)^(2 - p))
//     x = x0 + S Omega* (2 z - v)
//     v += step (Omega x - z)
//
// where |v| is taken over all signals and over a group of adjacent filters. With p = 1 it minimises
// the sum of |Omega x|, which for differences is total variation. Lower p favour fewer, larger
// rows.
#pragma once

#include <span>

#include "analysis/filter_bank.hpp"

namespace lrgreedy {

struct RelaxationOptions {
  double threshold = 1;
  double power = 1;  ///< p: 1, 0.5, 0 or -0.5
  double step = 1;   ///< from 0 to 2
  Index group = 1;
  Index iterations = 1;

  /// The last filter is a multiple of the identity, and its z is max(v, 0). For a real image.
  bool nonnegative = false;
};

/// `state` is v, for each signal in planes of bank.rows(), and carries over from call to call.
/// `images` comes as x0 and leaves as x.
template <class Scalar>
void relax(Team& team, const FilterBank<Scalar>& bank, std::span<const RealOf<Scalar>> response,
           const RelaxationOptions& options, std::span<RealOf<Scalar>> state,
           std::span<RealOf<Scalar>> images);

}  // namespace lrgreedy
