// A vector register of the instruction set that this translation unit is compiled for.
//
// Everything lives in a namespace named for the instruction set, and uses no library template, so
// that no symbol is shared between the builds.
#pragma once

#include <cmath>
#include <cstring>

#include "kernels/kernels.hpp"

#if !defined(__GNUC__) && !defined(__clang__) && !defined(LRGREEDY_PLAIN_PACKS)
#define LRGREEDY_PLAIN_PACKS
#endif

#ifdef LRGREEDY_PLAIN_PACKS
#include "kernels/plain_pack.hpp"
#define LRGREEDY_UNROLL
#define LRGREEDY_KEEP_LOOP
#define LRGREEDY_INLINE inline
#define LRGREEDY_PREFETCH(address, ...) static_cast<void>(address)
#else
#define LRGREEDY_UNROLL _Pragma("GCC unroll 16")
#define LRGREEDY_KEEP_LOOP _Pragma("GCC unroll 1")
#define LRGREEDY_INLINE [[gnu::always_inline]] inline
#define LRGREEDY_PREFETCH(address, locality) __builtin_prefetch(address, 0, locality)
#ifdef __SSE2__
#define LRGREEDY_X86_PACKS
#include <immintrin.h>
#endif
#endif

namespace lrgreedy::kernels::LRGREEDY_ISA {

#ifdef LRGREEDY_PLAIN_PACKS
constexpr int kRegisterBytes = 16;
#elif defined(__AVX512F__)
constexpr int kRegisterBytes = 64;
#elif defined(__AVX2__)
constexpr int kRegisterBytes = 32;
#else
constexpr int kRegisterBytes = 16;
#endif

#if defined(__AVX512F__) || defined(__aarch64__)
constexpr int kRegisters = 32;
#else
constexpr int kRegisters = 16;
#endif

constexpr Index kLineBytes = 64;

template <class T, int kBytes>
struct Register {
#ifdef LRGREEDY_PLAIN_PACKS
  using Type = PlainPack<T, kBytes>;
#else
  using Type [[gnu::vector_size(kBytes)]] = T;
#endif
};

template <class T, int kBytes = kRegisterBytes>
using Pack = typename Register<T, kBytes>::Type;

template <class T>
constexpr Index kLanes = kRegisterBytes / sizeof(T);

constexpr Index smaller(Index a, Index b) { return a < b ? a : b; }

/// Lane by lane, or for single numbers.
template <class Mask, class Value>
Value choose(Mask mask, Value yes, Value no) {
  return mask ? yes : no;
}

/// Lane by lane, or for single numbers. It is y if either is NaN.
inline constexpr auto larger = [](auto x, auto y) { return choose(x > y, x, y); };

/// Stops the compiler from starting more products than there are registers for, or from loading a
/// value again for each use.
template <class Value>
LRGREEDY_INLINE Value in_register(Value pack) {
#ifdef LRGREEDY_X86_PACKS
  asm("" : "+v"(pack));
#endif
  return pack;
}

/// Stops the compiler from spending a register on each offset from this address.
template <class T>
LRGREEDY_INLINE const T* opaque(const T* address) {
#ifdef LRGREEDY_X86_PACKS
  asm("" : "+r"(address));
#endif
  return address;
}

/// With `= {}`, GCC would clear a tile of sums in memory and keep it there.
template <class Value, int kRows, int kCols>
LRGREEDY_INLINE void clear(Value (&tile)[kRows][kCols]) {
  LRGREEDY_UNROLL
  for (int i = 0; i < kRows; ++i) {
    LRGREEDY_UNROLL
    for (int j = 0; j < kCols; ++j) tile[i][j] = Value{};
  }
}

template <class T>
Pack<T> splat(T value) {
  return value - Pack<T>{};
}

template <class T>
Pack<T> load(const T* from) {
  Pack<T> pack;
  std::memcpy(static_cast<void*>(&pack), from, sizeof(pack));
  return pack;
}

template <class T>
void store(T* to, Pack<T> pack) {
  std::memcpy(to, &pack, sizeof(pack));
}

template <class T>
Pack<T> magnitude(Pack<T> pack) {
  using Bits = decltype(pack < pack);
  return Pack<T>(Bits(pack) & ~Bits(splat(T{-0.0})));
}

template <class T>
Pack<T> lane_numbers() {
  Pack<T> pack{};
  LRGREEDY_UNROLL
  for (int lane = 0; lane < kLanes<T>; ++lane) pack[lane] = static_cast<T>(lane);
  return pack;
}

/// The first `count` numbers, then zeros. Reads nothing past them.
template <class T>
Pack<T> load_first(const T* from, Index count) {
#if defined(LRGREEDY_X86_PACKS) && defined(__AVX512F__)
  const unsigned mask = (1U << count) - 1;
  if constexpr (sizeof(T) == 4) {
    return _mm512_maskz_loadu_ps(static_cast<__mmask16>(mask), from);
  } else {
    return _mm512_maskz_loadu_pd(static_cast<__mmask8>(mask), from);
  }
#elif defined(LRGREEDY_X86_PACKS) && defined(__AVX2__)
  const auto mask = __builtin_bit_cast(__m256i, lane_numbers<T>() < static_cast<T>(count));
  if constexpr (sizeof(T) == 4) {
    return _mm256_maskload_ps(from, mask);
  } else {
    return _mm256_maskload_pd(from, mask);
  }
#else
  Pack<T> pack{};
  LRGREEDY_UNROLL
  for (int lane = 0; lane < kLanes<T>; ++lane) pack[lane] = lane < count ? from[lane] : T{0};
  return pack;
#endif
}

template <class T>
void store_first(T* to, Pack<T> pack, Index count) {
  LRGREEDY_UNROLL
  for (int lane = 0; lane < kLanes<T>; ++lane) {
    if (lane < count) to[lane] = pack[lane];
  }
}

/// Folds the lanes into one number by halving the register.
template <class T, int kBytes = kRegisterBytes, class Fold>
T reduce(Pack<T, kBytes> pack, Fold fold) {
  if constexpr (kBytes == 2 * sizeof(T)) {
    return fold(T{pack[0]}, T{pack[1]});
  } else {
    Pack<T, kBytes / 2> halves[2];
    std::memcpy(static_cast<void*>(halves), &pack, kBytes);
    return reduce<T, kBytes / 2>(fold(halves[0], halves[1]), fold);
  }
}

template <class T>
T sum(Pack<T> pack) {
  return reduce<T>(pack, [](auto a, auto b) { return a + b; });
}

}  // namespace lrgreedy::kernels::LRGREEDY_ISA
