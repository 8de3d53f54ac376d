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

template <class T>
void rotate(const T* from, T* carried, T* to, T cosine, T sine, Index size) {
  for (Index i = 0; i < size; ++i) {
    const T in = from[i];
    const T carry = carried[i];
    to[i] = (cosine * in) - (sine * carry);
    carried[i] = (cosine * carry) + (sine * in);
  }
}

}  // namespace lrgreedy::kernels::LRGREEDY_ISA
