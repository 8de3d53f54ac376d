#include "common.hpp"
#include "engine/run.hpp"
#include "fft/line_transform.hpp"
#include "kernels/kernels.hpp"
#include "linalg/norms.hpp"
#include "synthesis/plan.hpp"

namespace py = pybind11;

PYBIND11_MODULE(_core, module) {
  using lrgreedy::Index;
  using lrgreedy::Options;
  using lrgreedy::Rule;
  using Indices = std::vector<Index>;

  module.doc() = "The compiled core of lrgreedy. Private: use the package's functions.";
  module.attr("version") = LRGREEDY_VERSION;
  module.attr("simd") = lrgreedy::kernels::active().name;
  module.attr("fft") = lrgreedy::fft_library();

  lrgreedy::bindings::find_main_thread();
  py::register_exception<lrgreedy::BadColumn>(module, "BadColumn", PyExc_ValueError);
  py::register_exception<lrgreedy::DependentStart>(module, "DependentStart", PyExc_ValueError);

  py::enum_<Rule>(module, "Rule")
      .value("omp", Rule::kOmp)
      .value("fols", Rule::kFols)
      .value("olsr", Rule::kOlsr)
      .value("iolsr", Rule::kIolsr)
      .value("galsr", Rule::kGalsr)
      .value("best_subset", Rule::kBestSubset);

  py::class_<Options>(module, "Options")
      .def(py::init<Rule, Index, double, double, Indices, Indices, Indices, double, double, bool,
                    Indices, double, double, std::optional<double>, bool, std::vector<double>,
                    bool>(),
           py::arg("rule"), py::arg("k"), py::arg("eps"), py::arg("rtol"), py::arg("include"),
           py::arg("exclude"), py::arg("init"), py::arg("effort"),
           py::arg("seconds") = Options().seconds, py::arg("nonneg") = false,
           py::arg("groups") = Indices(), py::arg("ridge") = 0.0, py::arg("penalty") = 0.0,
           py::arg("total") = py::none(), py::arg("relaxed") = false,
           py::arg("surcharges") = std::vector<double>(), py::arg("relative_surcharges") = false);

  module.attr("paths") = lrgreedy::kPathNames;
  module.def("force_path", [](const std::string& name, std::optional<bool> taken) {
    const auto found = std::ranges::find(lrgreedy::kPathNames, name);
    lrgreedy::bindings::require(found != lrgreedy::kPathNames.end(), "no such path");
    force(static_cast<lrgreedy::Path>(found - lrgreedy::kPathNames.begin()), taken);
  });

  lrgreedy::bindings::bind_analysis(module);
  lrgreedy::bindings::bind_cosparse(module);
  lrgreedy::bindings::bind_series(module);
  lrgreedy::bindings::bind_peaks(module);
  lrgreedy::bindings::bind_tones(module);
  lrgreedy::bindings::bind_plain(module);
  lrgreedy::bindings::bind_proof(module);
  lrgreedy::bindings::bind_reduction(module);
  lrgreedy::bindings::bind_synthesis(module);
  lrgreedy::bindings::bind_sampling(module);  // which takes the dictionaries of the last
}
