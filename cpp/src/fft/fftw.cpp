#include <fftw3.h>
#include <pthread.h>

#include <mutex>
#include <stdexcept>
#include <type_traits>

#include "base/memory.hpp"
#include "fft/line_transform.hpp"

namespace lrgreedy {
namespace {

/// Of FFTW's functions only the execution of a plan is thread-safe. A fork waits for this lock,
/// or the child could inherit it held.
std::mutex& planner() {
  static std::mutex mutex;
  [[maybe_unused]] static const int registered =
      pthread_atfork([] { mutex.lock(); }, [] { mutex.unlock(); }, [] { mutex.unlock(); });
  return mutex;
}

template <class Real>
struct Fftw;

template <>
struct Fftw<float> {
  using Complex = fftwf_complex;
  using Plan = fftwf_plan_s;
  static constexpr auto kCreate = fftwf_plan_guru64_dft;
  static constexpr auto kExecute = fftwf_execute_dft;
  static constexpr auto kDestroy = fftwf_destroy_plan;
};

template <>
struct Fftw<double> {
  using Complex = fftw_complex;
  using Plan = fftw_plan_s;
  static constexpr auto kCreate = fftw_plan_guru64_dft;
  static constexpr auto kExecute = fftw_execute_dft;
  static constexpr auto kDestroy = fftw_destroy_plan;
};

/// A plan may run on any arrays aligned like those it was made for. FFTW_ESTIMATE times nothing,
/// so every process gets the same plan, the same rounding, and the same winner of a near-tie.
template <class Real>
class Plan {
 public:
  Plan(Index length, int sign) {
    const Buffer<std::complex<Real>> in(length);
    const Buffer<std::complex<Real>> out(length);
    const fftw_iodim64 axis{length, 1, 1};
    const std::scoped_lock lock(planner());
    plan_.reset(Fftw<Real>::kCreate(1, &axis, 0, nullptr, cast(in.data()), cast(out.data()), sign,
                                    FFTW_ESTIMATE | FFTW_DESTROY_INPUT));
    if (!plan_) throw std::runtime_error("FFTW could not plan a transform");
  }

  void operator()(std::complex<Real>* in, std::complex<Real>* out) const {
    Fftw<Real>::kExecute(plan_.get(), cast(in), cast(out));
  }

 private:
  struct Destroy {
    void operator()(typename Fftw<Real>::Plan* plan) const {
      const std::scoped_lock lock(planner());
      Fftw<Real>::kDestroy(plan);
    }
  };

  static auto* cast(std::complex<Real>* data) {
    return reinterpret_cast<typename Fftw<Real>::Complex*>(data);
  }

  std::unique_ptr<typename Fftw<Real>::Plan, Destroy> plan_;
};

}  // namespace

const char* fft_library() { return "fftw"; }

template <class Real>
struct LineTransform<Real>::Plans {
  Plan<Real> forward;
  Plan<Real> inverse;
};

template <class Real>
LineTransform<Real>::LineTransform(Index length)
    : plans_(new Plans{{length, FFTW_FORWARD}, {length, FFTW_BACKWARD}}) {}

template <class Real>
LineTransform<Real>::~LineTransform() = default;

template <class Real>
void LineTransform<Real>::forward(Complex* in, Complex* out) {
  plans_->forward(in, out);
}

template <class Real>
void LineTransform<Real>::inverse(Complex* in, Complex* out) {
  plans_->inverse(in, out);
}

template class LineTransform<float>;
template class LineTransform<double>;

}  // namespace lrgreedy
