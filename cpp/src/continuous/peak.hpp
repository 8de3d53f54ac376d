// The split pseudo-Voigt profile: a mixture of a Gaussian and a Lorentzian with one maximum.
//
// Its half widths are width (1 - skew) / 2 on the left and width (1 + skew) / 2 on the right. So
// `width` is the full width at half height, and the area does not depend on the skew.
#pragma once

#include <array>
#include <cmath>
#include <cstdint>
#include <numbers>

namespace lrgreedy {

struct Peak {
  static constexpr int kParameters = 5;
  enum Parameter : std::uint8_t { kHeight, kCentre, kWidth, kShare, kSkew };
  using Values = std::array<double, kParameters>;

  double centre() const { return values[kCentre]; }
  double width() const { return values[kWidth]; }

  double at(double t) const {
    const double x = (t - centre()) / half_width(t);
    const double bell = gaussian(x);
    return values[kHeight] * (bell + (values[kShare] * ((1 / (1 + (x * x))) - bell)));
  }

  /// The derivatives by each parameter.
  Values slopes(double t) const {
    const double half = half_width(t);
    const double x = (t - centre()) / half;
    const double bell = gaussian(x);
    const double tail = 1 / (1 + (x * x));
    const double share = values[kShare];
    const double fall = 2 * x * values[kHeight] *
                        (((1 - share) * std::numbers::ln2 * bell) + (share * tail * tail));
    return {bell + (share * (tail - bell)), fall / half, fall * x / width(),
            values[kHeight] * (tail - bell), fall * std::abs(x) * width() / (2 * half)};
  }

  Values values{};

 private:
  double half_width(double t) const {
    return width() * (1 + (t < centre() ? -values[kSkew] : values[kSkew])) / 2;
  }

  /// Beyond 8 half widths it is below the rounding of its top.
  static double gaussian(double x) { return std::abs(x) < 8 ? std::exp2(-x * x) : 0; }
};

}  // namespace lrgreedy
