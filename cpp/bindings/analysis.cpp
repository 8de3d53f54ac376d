#include <variant>

#include "analysis/problems.hpp"
#include "analysis/relaxation.hpp"
#include "common.hpp"

namespace lrgreedy::bindings {
namespace {

py::dict solve_dense(const py::array& basis, const py::array& signals, double magnitude,
                     double basis_error, const py::object& retarget, const Options& options,
                     Index threads, const py::object& callback) {
  return with_scalar(signals.dtype(), [&]<class Scalar>(Scalar) {
    DenseProblem<Scalar> problem{matrix_view<Scalar>(basis), matrix_view<Scalar>(signals),
                                 magnitude, nullptr, basis_error};
    if (!retarget.is_none()) {
      problem.retarget = [&, size = signals.size()](Atoms freed, Scalar* out) {
        const WithGil gil;
        std::copy_n(call_for_vector<Scalar>(retarget, to_array(freed), size).data(), size, out);
      };
    }
    const Callback report = to_callback(callback);
    return to_dict(
        without_gil(threads, [&](Team& team) { return solve(team, problem, options, report); }));
  });
}

struct AnyBank {
  std::variant<FilterBank<float>, FilterBank<double>, FilterBank<std::complex<float>>,
               FilterBank<std::complex<double>>>
      typed;
};

AnyBank make_bank(const std::vector<Index>& shape, Index count, const Contiguous<Index>& filters,
                  const Contiguous<Index>& shifts, const py::array& weights) {
  require(filters.size() == weights.size() && shifts.size() == weights.size(), "unequal lists");
  return with_scalar(weights.dtype(), [&]<class Scalar>(Scalar) {
    const Contiguous<Scalar> typed(weights);
    std::vector<Tap<Scalar>> taps;
    for (Index i = 0; i < typed.size(); ++i) {
      taps.push_back({filters.data()[i], shifts.data()[i], typed.data()[i]});
    }
    return AnyBank{FilterBank<Scalar>(Grid(shape), count, taps)};
  });
}

py::dict solve_fourier(const AnyBank& any, const std::array<py::array, 4>& arrays, double magnitude,
                       const Options& options, Index threads, const py::object& callback) {
  const auto action = [&]<class Scalar>(const FilterBank<Scalar>& bank) {
    using Reals = Contiguous<RealOf<Scalar>>;
    const std::array<Reals, 4> typed{arrays[0], arrays[1], arrays[2], arrays[3]};
    const FourierProblem<Scalar> problem{
        &bank,    as_span(typed[0]), as_span(typed[1]), as_span(typed[2]), as_span(typed[3]),
        magnitude};
    const Callback report = to_callback(callback);
    return to_dict(
        without_gil(threads, [&](Team& team) { return solve(team, problem, options, report); }));
  };
  return std::visit(action, any.typed);
}

void relax_images(const AnyBank& any, const Contiguous<float>& response,
                  py::array_t<float, py::array::c_style>& state,
                  py::array_t<float, py::array::c_style>& images, const RelaxationOptions& options,
                  Index threads) {
  const std::span<float> v(state.mutable_data(), state.size());
  const std::span<float> x(images.mutable_data(), images.size());
  const auto action = [&]<class Scalar>(const FilterBank<Scalar>& bank) {
    if constexpr (std::is_same_v<RealOf<Scalar>, float>) {
      without_gil(threads,
                  [&](Team& team) { relax(team, bank, as_span(response), options, v, x); });
    } else {
      throw py::value_error("the relaxation needs a bank in single precision");
    }
  };
  std::visit(action, any.typed);
}

}  // namespace

void bind_analysis(py::module_& module) {
  using py::arg;
  module.def("solve_dense_analysis", &solve_dense, arg("basis"), arg("signals"), arg("magnitude"),
             arg("basis_error"), arg("retarget"), arg("options"), arg("threads"), arg("callback"));
  py::class_<AnyBank>(module, "FilterBank")
      .def(py::init(&make_bank), arg("shape"), arg("count"), arg("filters"), arg("shifts"),
           arg("weights"))
      .def("solve", &solve_fourier, arg("arrays"), arg("magnitude"), arg("options"), arg("threads"),
           arg("callback"))
      .def("relax", &relax_images, arg("response"), arg("state").noconvert(),
           arg("images").noconvert(), arg("options"), arg("threads"));
  py::class_<RelaxationOptions>(module, "RelaxationOptions")
      .def(py::init<double, double, double, Index, Index, bool>(), arg("threshold"), arg("power"),
           arg("step"), arg("group"), arg("iterations"), arg("nonnegative"));
}

}  // namespace lrgreedy::bindings
