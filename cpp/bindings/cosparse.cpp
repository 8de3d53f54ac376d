// The parts that the analysis solvers for large problems are made of. All are in double precision.
#include "analysis/borders.hpp"
#include "analysis/problems.hpp"
#include "analysis/sparse_factor.hpp"
#include "common.hpp"

namespace lrgreedy::bindings {
namespace {

/// The `indptr` and `indices` of a SciPy matrix.
struct Pattern {
  explicit Pattern(const py::object& matrix)
      : starts(matrix.attr("indptr")), indices(matrix.attr("indices")) {}

  Compressed view() const { return {as_span(starts), as_span(indices)}; }

  template <class Scalar>
  const Scalar* checked(const Contiguous<Scalar>& values) const {
    require(values.size() == indices.size(), "the values do not match the pattern");
    return values.data();
  }

  Contiguous<Index> starts;
  Contiguous<Index> indices;
};

template <class Scalar>
using Writable = py::array_t<Scalar, py::array::c_style>;

template <class Scalar>
std::span<Scalar> writable_span(Writable<Scalar>& array) {
  return {array.mutable_data(), static_cast<std::size_t>(array.size())};
}

/// `source` has the methods of SolvedProblem, and `retarget` may be None.
template <class Scalar>
py::dict solve_solved(const py::object& source, Index rows, double magnitude,
                      const Options& options, Index threads, const py::object& callback) {
  require(rows > 0, "there must be rows");
  SolvedProblem<Scalar> problem;
  problem.rows = rows;
  problem.magnitude = magnitude;
  problem.diagonal = [&](double* out) {
    const WithGil gil;
    const Contiguous<double> values(call_python(source.attr("diagonal")));
    require(values.size() == rows, "the diagonal has the wrong length");
    std::copy_n(values.data(), rows, out);
  };
  problem.block = [&](Atoms atoms, Scalar* out) {
    const WithGil gil;
    const Index size = abs2(std::ssize(atoms));
    const auto values = call_for_vector<Scalar>(source.attr("block"), to_array(atoms), size);
    std::copy_n(values.data(), size, out);
  };
  problem.estimate = [&](bool with_data, Atoms atoms, const Scalar* z, Scalar* out) {
    const WithGil gil;
    const py::tuple answer = call_python(source.attr("estimate"), with_data, to_array(atoms),
                                         to_array<Scalar>({z, atoms.size()}));
    const Contiguous<Scalar> values(answer[0]);
    require(values.size() == rows, "Omega x has the wrong length");
    std::copy_n(values.data(), rows, out);
    return answer[1].cast<double>();
  };
  if (!source.attr("retarget").is_none()) {
    problem.retarget = [&](Atoms freed) {
      const WithGil gil;
      call_python(source.attr("retarget"), to_array(freed));
    };
  }
  const Callback report = to_callback(callback);
  return to_dict(
      without_gil(threads, [&](Team& team) { return solve(team, problem, options, report); }));
}

template <class Scalar>
void bind_factor(py::module_& module) {
  using Factor = SparseFactor<Scalar>;
  py::class_<Factor>(module, "SparseFactor")
      .def(py::init([](const py::object& upper, const Contiguous<Scalar>& values) {
        const Pattern pattern(upper);
        const Scalar* data = pattern.checked(values);
        return without_gil(1, [&](Team&) { return Factor(pattern.view(), data); });
      }))
      .def("pivots", [](const Factor& factor) { return to_array(factor.pivots()); })
      .def(
          "solve",
          [](const Factor& factor, Writable<Scalar>& block) {
            require(block.ndim() == 2 && block.shape(0) == factor.size(), "wrong shape");
            Scalar* data = block.mutable_data();
            const Index width = block.shape(1);
            without_gil(1, [&](Team&) { factor.solve(data, width); });
          },
          py::arg("block").noconvert())
      .def("quadratic_forms", [](const Factor& factor, const py::object& rows) {
        const Pattern pattern(rows);
        const Contiguous<Scalar> values(rows.attr("data"));
        const Scalar* data = pattern.checked(values);
        return to_array<double>(without_gil(
            1, [&](Team& team) { return factor.quadratic_forms(team, pattern.view(), data); }));
      });
}

template <class Scalar>
void bind_borders(py::module_& module) {
  py::class_<Borders<Scalar>>(module, "Borders")
      .def(py::init([](const py::object& neighbours, const Contiguous<Index>& nodes,
                       const py::object& columns, Index rows) {
        const Pattern pattern(columns);
        const Contiguous<Scalar> values(columns.attr("data"));
        return Borders<Scalar>(Pattern(neighbours).view(), as_span(nodes), pattern.view(),
                               pattern.checked(values), rows);
      }))
      .def(
          "sweep",
          [](Borders<Scalar>& borders, Writable<Scalar>& x, Writable<Scalar>& residual,
             double price, double temperature, double least_for_birth, Index most_edges,
             double most_rss) {
            const Sweep sweep{price, temperature, least_for_birth, {most_edges, most_rss}};
            const std::span<Scalar> values = writable_span(x);
            const std::span<Scalar> rest = writable_span(residual);
            const BorderState state = without_gil(
                1, [&](Team& team) { return borders.sweep(team, sweep, values, rest); });
            return std::pair(state.edges, state.rss);
          },
          py::arg("x").noconvert(), py::arg("residual").noconvert(), py::arg("price"),
          py::arg("temperature"), py::arg("least_for_birth"), py::arg("most_edges"),
          py::arg("most_rss"));
}

template <class Scalar>
void bind_for(py::module_ module) {
  bind_factor<Scalar>(module);
  bind_borders<Scalar>(module);
  module.def("solve_analysis", &solve_solved<Scalar>);
}

}  // namespace

void bind_cosparse(py::module_& module) {
  bind_for<double>(module.def_submodule("for_real"));
  bind_for<std::complex<double>>(module.def_submodule("for_complex"));
  module.def("fill_reducing_order", [](const py::object& matrix, double most_entries) {
    const Pattern pattern(matrix);
    const Ordering ordering = without_gil(
        1, [&](Team& team) { return fill_reducing_order(team, pattern.view(), most_entries); });
    return py::make_tuple(to_array<Index>(ordering.order), ordering.entries, ordering.operations);
  });
}

}  // namespace lrgreedy::bindings
