// The fallback. It is slow for lengths with a large prime factor.
#include <unsupported/Eigen/FFT>

#include "fft/line_transform.hpp"

namespace lrgreedy {

const char* fft_library() { return "eigen"; }

template <class Real>
struct LineTransform<Real>::Plans {
  Eigen::FFT<Real> fft;
  Index length = 0;
};

template <class Real>
LineTransform<Real>::LineTransform(Index length) : plans_(std::make_unique<Plans>()) {
  plans_->fft.SetFlag(Eigen::FFT<Real>::Unscaled);
  plans_->length = length;
}

template <class Real>
LineTransform<Real>::~LineTransform() = default;

template <class Real>
void LineTransform<Real>::forward(Complex* in, Complex* out) {
  *out = *in;  // all there is to a length of 1, which Eigen cannot plan
  if (plans_->length > 1) plans_->fft.fwd(out, in, plans_->length);
}

template <class Real>
void LineTransform<Real>::inverse(Complex* in, Complex* out) {
  *out = *in;
  if (plans_->length > 1) plans_->fft.inv(out, in, plans_->length);
}

template class LineTransform<float>;
template class LineTransform<double>;

}  // namespace lrgreedy
