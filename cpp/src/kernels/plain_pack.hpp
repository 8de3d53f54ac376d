// A register as a plain array, for compilers that lack GCC's vector extensions, such as MSVC.
// It has the operations of those extensions that the kernels use.
#pragma once

#include <cstdint>
#include <cstring>
#include <type_traits>

namespace lrgreedy::kernels::LRGREEDY_ISA {

template <class T, int kBytes>
struct PlainPack {
  static constexpr int kSize = kBytes / sizeof(T);
  using Mask = PlainPack<std::conditional_t<sizeof(T) == 4, std::int32_t, std::int64_t>, kBytes>;

  T lanes[kSize];

  PlainPack() = default;
  PlainPack(T value) {  // NOLINT(*-explicit-*): a number stands for itself in every lane
    for (T& lane : lanes) lane = value;
  }
  PlainPack(T a, T b) : lanes{a, b} {}
  PlainPack(T a, T b, T c, T d) : lanes{a, b, c, d} {}

  /// With the same bits.
  template <class Other>
  explicit PlainPack(PlainPack<Other, kBytes> other) {
    std::memcpy(lanes, other.lanes, kBytes);
  }

  T& operator[](int lane) { return lanes[lane]; }
  T operator[](int lane) const { return lanes[lane]; }

  template <class Out, class Lane>
  static Out each(const Lane& lane) {
    Out out;
    for (int i = 0; i < kSize; ++i) out[i] = lane(i);
    return out;
  }

#define LRGREEDY_BINARY(op)                                      \
  friend PlainPack operator op(PlainPack a, PlainPack b) {       \
    return each<PlainPack>([&](int i) { return a[i] op b[i]; }); \
  }                                                              \
  friend PlainPack& operator op## = (PlainPack & a, PlainPack b) { return a = a op b; }
#define LRGREEDY_COMPARISON(op)                                      \
  friend Mask operator op(PlainPack a, PlainPack b) {                \
    return each<Mask>([&](int i) { return a[i] op b[i] ? -1 : 0; }); \
  }
  LRGREEDY_BINARY(+)
  LRGREEDY_BINARY(-)
  LRGREEDY_BINARY(*)
  LRGREEDY_BINARY(/)
  LRGREEDY_BINARY(&)
  LRGREEDY_BINARY(|)
  LRGREEDY_BINARY(^)
  LRGREEDY_BINARY(<<)
  LRGREEDY_BINARY(>>)
  LRGREEDY_COMPARISON(<)
  LRGREEDY_COMPARISON(>)
  LRGREEDY_COMPARISON(==)
#undef LRGREEDY_BINARY
#undef LRGREEDY_COMPARISON

  friend PlainPack operator~(PlainPack a) { return a ^ T{-1}; }
  friend PlainPack operator-(PlainPack a) {
    return each<PlainPack>([&](int i) { return -a[i]; });
  }
};

template <class T, int kBytes>
PlainPack<T, kBytes> choose(typename PlainPack<T, kBytes>::Mask mask, PlainPack<T, kBytes> yes,
                            PlainPack<T, kBytes> no) {
  for (int i = 0; i < PlainPack<T, kBytes>::kSize; ++i) no[i] = mask[i] != 0 ? yes[i] : no[i];
  return no;
}

}  // namespace lrgreedy::kernels::LRGREEDY_ISA
