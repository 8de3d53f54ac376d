// The fits of tones. The search among them is in Python.
#include "common.hpp"
#include "continuous/tone_fit.hpp"

namespace lrgreedy::bindings {
namespace {

struct HeldModel {
  ToneModel model;
  Index threads;
};

/// Keeps its model alive.
struct HeldTones {
  std::shared_ptr<const HeldModel> held;
  ToneFit fit;
};

std::shared_ptr<HeldModel> make_tone_model(const Contiguous<double>& u,
                                           const Contiguous<double>& parts,
                                           const Contiguous<double>& weights, bool is_even,
                                           const Contiguous<double>& low,
                                           const Contiguous<double>& high, double exact,
                                           Index threads) {
  const Index m = u.size();
  require(m > 0 && weights.size() == m && (parts.size() == m || parts.size() == 2 * m),
          "each u needs a weight, and one or two parts of y");
  require((low.size() == 1 || low.size() == 2) && high.size() == low.size(),
          "a tone has a frequency, and perhaps a damping");
  return std::make_shared<HeldModel>(
      HeldModel{{Record(as_span(u), as_span(parts), as_span(weights), is_even),
                 as_vector(low.data(), low.size()), as_vector(high.data(), high.size()), exact},
                threads});
}

HeldTones fit_tones(const std::shared_ptr<HeldModel>& held, const Contiguous<double>& start) {
  require(start.ndim() == 2 && start.shape(1) == held->model.low.size(),
          "a tone is a row of its parameters");
  const Eigen::Map<const RowMatrix> parameters(start.data(), start.shape(0), start.shape(1));
  return {held, without_gil(held->threads,
                            [&](Team& team) { return ToneFit(team, held->model, parameters); })};
}

HeldTones move_tones(const HeldTones& tones, Index steps, double tolerance, double rival,
                     double seconds) {
  return {tones.held, without_gil(tones.held->threads, [&](Team& team) {
            return tones.fit.moved(team, {steps, tolerance, rival, Deadline(seconds)});
          })};
}

/// A copy for NumPy.
template <class Values>
py::array_t<typename Values::Scalar> copy_of(const Values& values) {
  using Scalar = typename Values::Scalar;
  if constexpr (Values::IsVectorAtCompileTime) {
    return py::array_t<Scalar>(values.size(), values.data());
  } else {
    constexpr Index kSize = sizeof(Scalar);
    return py::array_t<Scalar>({values.rows(), values.cols()},
                               {kSize * values.rowStride(), kSize * values.colStride()},
                               values.data());
  }
}

}  // namespace

void bind_tones(py::module_& module) {
  py::class_<HeldModel, std::shared_ptr<HeldModel>>(module, "ToneModel")
      .def(py::init(&make_tone_model))
      .def("fit", &fit_tones);
  py::class_<HeldTones>(module, "ToneFit")
      .def("moved", &move_tones)
      .def("rss", [](const HeldTones& tones) { return tones.fit.rss(); })
      .def("level", [](const HeldTones& tones) { return tones.fit.level(); })
      .def("parameters", [](const HeldTones& tones) { return copy_of(tones.fit.parameters()); })
      .def("residual", [](const HeldTones& tones) { return copy_of(tones.fit.residual()); })
      .def("amplitudes", [](const HeldTones& tones) { return copy_of(tones.fit.amplitudes()); })
      .def("gram", [](const HeldTones& tones) { return copy_of(tones.fit.gram()); })
      .def("losses", [](const HeldTones& tones) { return copy_of(tones.fit.losses()); })
      .def("covariance", [](const HeldTones& tones) { return copy_of(tones.fit.covariance()); });
}

}  // namespace lrgreedy::bindings
