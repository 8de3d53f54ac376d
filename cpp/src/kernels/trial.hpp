// c and rho of all atoms for a small support, from nothing but its factor.
#pragma once

#include "kernels/simd.hpp"

namespace lrgreedy::kernels::LRGREEDY_ISA {

template <class T>
void trial(const Trial<T>& in) {
  constexpr int kPacks = static_cast<int>(smaller(4, kSweepUnit / kLanes<T>));
  constexpr Index kTile = kPacks * kLanes<T>;
  for (Index first = 0; first < in.atoms; first += kTile) {
    Pack<T> norm[kPacks];
    Pack<T> correlation[kPacks];
    LRGREEDY_UNROLL
    for (int p = 0; p < kPacks; ++p) {
      norm[p] = load(in.diagonal + first + (p * kLanes<T>));
      correlation[p] = load(in.initial + first + (p * kLanes<T>));
    }
    for (Index j = 0; j < in.size; ++j) {
      Pack<T> part[kPacks];
      LRGREEDY_UNROLL
      for (int p = 0; p < kPacks; ++p) part[p] = load(in.columns[j] + first + (p * kLanes<T>));
      for (Index l = 0; l < j; ++l) {
        const Pack<T> entry = splat(in.lower[(j * in.size) + l]);
        LRGREEDY_UNROLL
        for (int p = 0; p < kPacks; ++p)
          part[p] -= entry * load(in.scratch + (l * kTile) + (p * kLanes<T>));
      }
      const Pack<T> inverse = splat(in.inverse_pivots[j]);
      const Pack<T> step = splat(in.steps[j]);
      LRGREEDY_UNROLL
      for (int p = 0; p < kPacks; ++p) {
        store(in.scratch + (j * kTile) + (p * kLanes<T>), part[p]);
        norm[p] -= inverse * part[p] * part[p];
        correlation[p] -= step * part[p];
      }
    }
    LRGREEDY_UNROLL
    for (int p = 0; p < kPacks; ++p) {
      store(in.norms + first + (p * kLanes<T>), norm[p]);
      store(in.correlations + first + (p * kLanes<T>),
            in.positive ? larger(correlation[p], Pack<T>{}) : correlation[p]);
    }
  }
}

}  // namespace lrgreedy::kernels::LRGREEDY_ISA
