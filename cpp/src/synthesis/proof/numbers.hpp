// The arithmetic of a proof: real or complex, in double precision or in twice that.
#pragma once

#include <cmath>
#include <complex>

namespace lrgreedy::proof {

/// high + low, with about 106 bits. The algorithms are Dekker's and Knuth's.
struct Twice {
  double high = 0;
  double low = 0;

  Twice() = default;
  Twice(double value) : high(value) {}  // NOLINT(*-explicit-*): it stands in for a double
  Twice(double first, double second) : high(first), low(second) {}

  static Twice sum(double a, double b) {
    const double total = a + b;
    const double of_b = total - a;
    return {total, (a - (total - of_b)) + (b - of_b)};
  }

  static Twice product(double a, double b) {
    const double total = a * b;
#if defined(FP_FAST_FMA) || defined(__FP_FAST_FMA) || defined(__FMA__) || defined(__ARM_FEATURE_FMA)
    return {total, std::fma(a, b, -total)};
#else
    const auto upper = [](double value) {
      const volatile double wide = 134217729.0 * value;  // rounded, whatever the compiler fuses
      return wide - (wide - value);
    };
    const double a1 = upper(a);
    const double b1 = upper(b);
    return {total, ((a1 * b1) - total) + (a1 * (b - b1)) + ((a - a1) * b1) + ((a - a1) * (b - b1))};
#endif
  }

  friend Twice operator-(Twice a) { return {-a.high, -a.low}; }
  friend Twice operator-(Twice a, Twice b) { return a + -b; }

  friend Twice operator+(Twice a, Twice b) {
    const Twice first = sum(a.high, b.high);
    return sum(first.high, first.low + (a.low + b.low));
  }

  friend Twice operator*(Twice a, Twice b) {
    const Twice first = product(a.high, b.high);
    return sum(first.high, first.low + ((a.high * b.low) + (a.low * b.high)));
  }

  friend Twice operator/(Twice a, Twice b) {
    const double first = a.high / b.high;
    return sum(first, (a - (b * first)).high / b.high);
  }
};

/// Whether this build keeps the sums and products of `Twice` free of error. A compiler that
/// reorders them or keeps excess precision does not always say so.
inline bool has_exact_arithmetic() {
  const volatile double above_one = 1 + 0x1p-40;
  const volatile double tiny = 0x1p-60;
  return Twice::sum(above_one, tiny).low == 0x1p-60 &&
         Twice::product(above_one, above_one).low == 0x1p-80;
}

/// std::complex is for built-in types only.
template <class Real>
struct Pair {
  Real re{};
  Real im{};

  friend Pair operator+(Pair a, Pair b) { return {a.re + b.re, a.im + b.im}; }
  friend Pair operator-(Pair a, Pair b) { return {a.re - b.re, a.im - b.im}; }
  friend Pair operator*(Pair a, Real b) { return {a.re * b, a.im * b}; }
  friend Pair operator*(Pair a, Pair b) {
    return {(a.re * b.re) - (a.im * b.im), (a.re * b.im) + (a.im * b.re)};
  }
};

inline double rough(double value) { return value; }
inline double rough(Twice value) { return value.high; }

template <class Real>
Real real_of(Real value) {
  return value;
}

template <class Real>
Real real_of(Pair<Real> value) {
  return value.re;
}

template <class Real>
Real conjugate(Real value) {
  return value;
}

template <class Real>
Pair<Real> conjugate(Pair<Real> value) {
  return {value.re, -value.im};
}

template <class Number>
auto square(Number value) {
  return real_of(value * conjugate(value));
}

template <class Real>
Real number_of(double value) {
  return value;
}

template <class Real>
Pair<Real> number_of(std::complex<double> value) {
  return {value.real(), value.imag()};
}

template <class Real, class Wide>
using NumberOf = decltype(number_of<Real>(Wide{}));

}  // namespace lrgreedy::proof
