// A Householder reflection in double precision, real or complex.
#pragma once

#include <cmath>

#include "linalg/layout.hpp"

namespace lrgreedy {

/// I - scale u u*, with u = [1; v]. The entries must be of a size whose squares do not overflow.
template <class Wide>
class Householder {
 public:
  /// Becomes the reflection that gathers a column in its head, and applies it to that column.
  void gather(Wide& head, Wide* rest, Index size) {
    auto tail = as_vector(rest, size);
    const double square = sum_of_squares(tail);
    scale_ = 0;
    size_ = size;
    if (!(square <= kNegligible)) {
      const double leading = std::abs(head);
      const double norm = std::sqrt((leading * leading) + square);
      const Wide phase = leading > 0 ? head / leading : Wide{1};
      Wide* vector = vector_.at_least(kParts<Wide> * size);
      as_vector(vector, size) = tail * (conj(phase) / (leading + norm));
      if constexpr (kIsComplex<Wide>) {
        as_vector(vector + size, size) = Wide(0, 1) * as_vector(vector, size);
      }
      scale_ = (leading + norm) / norm;
      head = -phase * norm;
    }
    tail.setZero();
  }

  /// A complex reflection is two real ones, along u and along i u.
  void apply(Wide* heads, Index head_stride, Wide* columns, Index stride, Index count) const {
    constexpr Index kP = kParts<Wide>;
    for (Index part = 0; part < kP && scale_ != 0; ++part) {
      kernels_.reflect({as_reals(vector_.data() + (part * size_)), kP * size_, scale_,
                        as_reals(columns), kP * stride, as_reals(heads) + part, kP * head_stride,
                        count});
    }
  }

 private:
  static constexpr double kNegligible = 1e-280;

  /// By halves, so that the error does not grow with the size.
  static double sum_of_squares(Eigen::Map<Vector<Wide>> values) {
    if (values.size() <= 64) return values.squaredNorm();
    const Index half = values.size() / 2;
    return sum_of_squares(as_vector(values.data(), half)) +
           sum_of_squares(as_vector(values.data() + half, values.size() - half));
  }

  const kernels::Table<double>& kernels_ = kernels_for<Wide>();
  Buffer<Wide> vector_;
  Index size_ = 0;
  double scale_ = 0;
};

}  // namespace lrgreedy
