// Whole calls on plain arrays, from the arguments to the fields of the result.
#include <algorithm>
#include <optional>

#include "common.hpp"
#include "synthesis/dictionaries.hpp"
#include "synthesis/solve.hpp"

namespace lrgreedy::bindings {
namespace {

Options plain_options(int rule, Index k, double eps = -1, double rtol = -1) {
  require(rule >= 0 && rule <= static_cast<int>(Rule::kIolsr), "no such plain rule");
  Options options;
  options.rule = static_cast<Rule>(rule);
  options.k = k;
  options.eps = eps;
  options.rtol = rtol;
  return options;
}

py::array frozen(py::array array) {
  py::detail::array_proxy(array.ptr())->flags &= ~py::detail::npy_api::NPY_ARRAY_WRITEABLE_;
  return array;
}

/// The history as a tuple of `move_type`, a subclass of tuple.
py::tuple to_moves(const std::vector<Step>& history, const py::type& move_type) {
  auto* type = reinterpret_cast<PyTypeObject*>(move_type.ptr());
  require(PyType_IsSubtype(type, &PyTuple_Type) != 0, "moves must be tuples");
  const py::str names[] = {"remove", "add"};
  py::tuple moves(history.size());
  for (Index i = 0; i < std::ssize(history); ++i) {
    const Step& step = history[i];
    py::object fields[] = {names[step.added ? 1 : 0], py::int_(step.atom), py::float_(step.rss)};
#if PY_VERSION_HEX < 0x030E0000  // until which a tuple is nothing but its items
    PyObject* move = type->tp_alloc(type, 3);
    for (Index at = 0; move != nullptr && at < 3; ++at) {
      PyTuple_SET_ITEM(move, at, fields[at].release().ptr());
    }
#else
    const py::tuple arguments = py::make_tuple(py::make_tuple(fields[0], fields[1], fields[2]));
    PyObject* move = PyTuple_Type.tp_new(type, arguments.ptr(), nullptr);
#endif
    if (move == nullptr) throw py::error_already_set();
    PyTuple_SET_ITEM(moves.ptr(), i, move);
  }
  return moves;
}

py::tuple solve_plain(const py::array& matrix, const py::array& signal, int rule, Index k,
                      double eps, double rtol, Index threads, Index gram_budget,
                      const py::type& move_type) {
  const Options options = plain_options(rule, k, eps, rtol);
  return with_scalar(matrix.dtype(), [&]<class Scalar>(Scalar) -> py::tuple {
    const MatrixView<Scalar> atoms = matrix_view<Scalar>(matrix);
    const MatrixView<Scalar> column = matrix_view<Scalar>(signal);
    const Solution<Scalar> found = without_gil(threads, [&](Team& team) {
      return solve(team, *dense_dictionary(atoms, gram_budget), column, options);
    });
    return py::make_tuple(frozen(to_array<Index>(found.support)),
                          frozen(to_array<Scalar>(found.coef)), found.rss, found.n_added,
                          found.n_removed, to_moves(found.history, move_type),
                          static_cast<int>(found.stop_reason), found.passed_over);
  });
}

/// The codes have k rows, of which `largest` are used.
py::tuple solve_plain_each(const py::array& matrix, const py::array& signals,
                           const std::optional<py::array>& row_scales, int rule, Index k,
                           Index threads, Index gram_budget) {
  const Options options = plain_options(rule, k);
  return with_scalar(matrix.dtype(), [&]<class Scalar>(Scalar) -> py::tuple {
    const MatrixView<Scalar> atoms = matrix_view<Scalar>(matrix);
    Batch<Scalar> batch{matrix_view<Scalar>(signals), {}};
    if (row_scales) batch.row_scales = matrix_view<RealOf<Scalar>>(*row_scales);
    const Index count = batch.signals.cols;
    py::array_t<std::int64_t> support({k, count});
    py::array_t<Scalar> coef({k, count});
    py::array_t<double> rss(count);
    py::array_t<std::int64_t> added(count);
    py::array_t<std::int64_t> removed(count);
    py::array_t<std::uint8_t> reasons(count);
    const Codes<Scalar> codes{k,
                              count,
                              support.mutable_data(),
                              coef.mutable_data(),
                              rss.mutable_data(),
                              added.mutable_data(),
                              removed.mutable_data(),
                              reasons.mutable_data()};
    const BatchSummary summary = without_gil(threads, [&](Team& team) {
      return solve_each(team, *dense_dictionary(atoms, gram_budget), batch, options, codes);
    });
    return py::make_tuple(frozen(support), frozen(coef), frozen(rss), frozen(added),
                          frozen(removed), reasons, summary.largest, summary.passed_over);
  });
}

}  // namespace

void bind_plain(py::module_& module) {
  module.def("solve_plain", &solve_plain);
  module.def("solve_plain_each", &solve_plain_each);
}

}  // namespace lrgreedy::bindings
