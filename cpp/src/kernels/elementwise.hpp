// Plain loops that the compiler vectorises.
#pragma once

#include "kernels/simd.hpp"

namespace lrgreedy::kernels::LRGREEDY_ISA {

inline float root(float value) { return sqrtf(value); }
inline double root(double value) { return ::sqrt(value); }

template <class T>
void reflection(T* energies, T squared_threshold, int quarters, Index size) {
  const auto apply = [&](auto raise) {
    for (Index i = 0; i < size; ++i) {
      const T energy = energies[i] > squared_threshold ? energies[i] : squared_threshold;
      energies[i] = 1 - (2 * raise(squared_threshold / energy));
    }
  };
  switch (quarters) {
    case 2:
      return apply([](T ratio) { return root(ratio); });
    case 3:
      return apply([](T ratio) { return root(ratio * root(ratio)); });
    case 4:
      return apply([](T ratio) { return ratio; });
    default:
      return apply([](T ratio) { return ratio * root(root(ratio)); });
  }
}

}  // namespace lrgreedy::kernels::LRGREEDY_ISA
