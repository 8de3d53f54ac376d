// The one primitive taken from an FFT library: FFTW if the build found it, and otherwise Eigen's.
#pragma once

#include <complex>
#include <memory>

#include "lrgreedy/index.hpp"

namespace lrgreedy {

/// "fftw" or "eigen"
const char* fft_library();

/// Unscaled complex transforms of one length. Not for concurrent use.
template <class Real>
class LineTransform {
 public:
  using Complex = std::complex<Real>;

  explicit LineTransform(Index length);
  LineTransform(const LineTransform&) = delete;
  LineTransform& operator=(const LineTransform&) = delete;
  ~LineTransform();

  /// `in` and `out` start on a cache line and do not overlap. `in` may be overwritten.
  void forward(Complex* in, Complex* out);
  void inverse(Complex* in, Complex* out);

 private:
  struct Plans;
  std::unique_ptr<Plans> plans_;
};

}  // namespace lrgreedy
