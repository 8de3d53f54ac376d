// The kernels for a scalar type, and the lengths that they want.
#pragma once

#include <type_traits>

#include "base/scalar.hpp"
#include "kernels/kernels.hpp"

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

}  // namespace lrgreedy
