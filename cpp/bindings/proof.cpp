#include "common.hpp"
#include "synthesis/proof/prove.hpp"

namespace lrgreedy::bindings {
namespace {

/// `report(rss, lower_bound)`, or None. Returns the fields of Proof.
py::tuple prove_best(const py::array& data, const Contiguous<double>& errors, Index included,
                     Index k, const std::vector<Index>& start, double seconds, Index threads,
                     const py::object& report, double ridge, double to_beat, double work) {
  const auto action = [&]<class Wide>(Wide) {
    ProofProblem<Wide> problem{matrix_view<Wide>(data),
                               as_span(errors),
                               included,
                               k,
                               start,
                               seconds,
                               nullptr,
                               ridge,
                               to_beat,
                               work};
    if (!report.is_none()) {
      problem.report = [&report](const Proof& state) {
        const WithGil gil;
        call_python(report, state.rss, state.lower_bound);
      };
    }
    return without_gil(threads, [&](Team& team) { return prove(team, problem); });
  };
  const Proof proof = data.dtype().kind() == 'c' ? action(std::complex<double>{}) : action(0.0);
  return py::make_tuple(to_array<Index>(proof.support), proof.rss, proof.lower_bound,
                        proof.certified, proof.work);
}

}  // namespace

void bind_proof(py::module_& module) { module.def("prove", &prove_best); }

}  // namespace lrgreedy::bindings
