#include <memory>
#include <optional>

#include "any_dictionary.hpp"
#include "synthesis/solve.hpp"

namespace lrgreedy::bindings {
namespace {

AnyDictionary dense(const py::array& matrix, Index gram_budget) {
  return with_scalar(matrix.dtype(), [&]<class Scalar>(Scalar) {
    return AnyDictionary{matrix, dense_dictionary(matrix_view<Scalar>(matrix), gram_budget)};
  });
}

AnyDictionary sparse(Index rows, const Contiguous<std::int64_t>& starts,
                     const Contiguous<std::int32_t>& indices, const py::array& values) {
  return with_scalar(values.dtype(), [&]<class Scalar>(Scalar) {
    const Contiguous<Scalar> typed(values);
    return AnyDictionary{
        py::make_tuple(starts, indices, typed),
        sparse_dictionary<Scalar>({rows, as_span(starts), as_span(indices), as_span(typed)})};
  });
}

AnyDictionary convolution(std::array<Index, 2> shape, const py::array& kernel,
                          const py::array& row_scales) {
  require(kernel.ndim() == 2 && shape[0] > 0 && shape[1] > 0, "expected an image and its kernel");
  return with_scalar(kernel.dtype(), [&]<class Scalar>(Scalar) {
    const Contiguous<Scalar> taps(kernel);
    const Contiguous<RealOf<Scalar>> scales(row_scales);
    return AnyDictionary{
        py::make_tuple(taps, scales),
        convolution_dictionary<Scalar>(
            {shape, {taps.shape(0), taps.shape(1)}, as_span(taps), as_span(scales)})};
  });
}

AnyDictionary matrix_free(const py::dtype& dtype, Index rows, const py::array& norms,
                          const py::function& column, const py::function& adjoint,
                          bool cheap_columns, const py::object& true_norms) {
  return with_scalar(dtype, [&]<class Scalar>(Scalar) {
    const Contiguous<RealOf<Scalar>> typed(norms);
    const Index cols = typed.size();
    // Handles count no references, so these can be copied without the GIL.
    Operator<Scalar> products{
        [rows, function = py::handle(column)](Index atom, Scalar* out) {
          const WithGil gil;
          std::copy_n(call_for_vector<Scalar>(function, atom, rows).data(), rows, out);
        },
        [rows, cols, function = py::handle(adjoint)](const Scalar* vector, Planes<Scalar> out) {
          const WithGil gil;
          const auto result =
              call_for_vector<Scalar>(function, py::array_t<Scalar>(rows, vector), cols);
          if constexpr (kIsComplex<Scalar>) {
            for (Index j = 0; j < cols; ++j) out.set(j, result.data()[j]);
          } else {
            std::copy_n(result.data(), cols, out.data);
          }
        },
        cheap_columns};
    if (!true_norms.is_none()) {
      products.true_norms = [cols, function = py::handle(true_norms)] {
        const WithGil gil;
        const auto found = call_for_vector<RealOf<Scalar>>(function, cols, cols);
        return std::vector(found.data(), found.data() + cols);
      };
    }
    return AnyDictionary{py::make_tuple(column, adjoint, true_norms),
                         operator_dictionary(rows, as_span(typed), products)};
  });
}

py::array_t<double> column_norms(AnyDictionary& any, Index threads) {
  return visit(any, [&](auto& dictionary) {
    without_gil(threads, [&](Team& team) { dictionary.survey(team); });
    std::vector<double> norms;
    for (const double scale : dictionary.scales()) norms.push_back(scale > 0 ? 1 / scale : 0);
    return to_array<double>(norms);
  });
}

/// `function(best, of_olsr)`, or None. It must outlive the proposer.
LaterStarts to_proposer(const py::object& function) {
  if (function.is_none()) return nullptr;
  return [&function](double best, double of_olsr) {
    const WithGil gil;
    return call_python(function, best, of_olsr).cast<std::optional<std::vector<Index>>>();
  };
}

/// The fields of DataErrors.
using Errors = std::optional<std::tuple<Contiguous<double>, Contiguous<double>, bool, bool>>;

DataErrors view_of(const Errors& errors) {
  if (!errors) return {};
  const auto& [atoms, signals, single, offsets] = *errors;
  return {as_span(atoms), as_span(signals), single, offsets};
}

/// All of x and the rss for each fit of one signal.
template <class Scalar>
py::tuple to_table(const std::vector<Solution<Scalar>>& fits, Index atoms) {
  py::array_t<Scalar> x({std::ssize(fits), atoms});
  py::array_t<double> rss(std::ssize(fits));
  std::fill_n(x.mutable_data(), x.size(), Scalar{0});
  for (Index row = 0; row < std::ssize(fits); ++row) {
    const Solution<Scalar>& fit = fits[row];
    Scalar* out = x.mutable_data() + (row * atoms);
    for (std::size_t j = 0; j < fit.support.size(); ++j) out[fit.support[j]] = fit.coef[j];
    rss.mutable_data()[row] = fit.rss;
  }
  return py::make_tuple(x, rss);
}

/// The fits on the way go into "path", or with `as_table` into "table".
py::dict solve_one(AnyDictionary& any, const py::array& signals, const Options& options,
                   Index threads, const py::object& callback, const py::object& propose, bool path,
                   const Errors& errors, bool as_table) {
  return visit(any, [&]<class Scalar>(Dictionary<Scalar>& dictionary) {
    const MatrixView<Scalar> view = matrix_view<Scalar>(signals);
    require(!as_table || view.cols == 1, "a table is for one signal");
    std::vector<Solution<Scalar>> fits;
    const SolveExtras<Scalar> extras{to_callback(callback), to_proposer(propose),
                                     path ? &fits : nullptr, view_of(errors)};
    py::dict out = to_dict(without_gil(
        threads, [&](Team& team) { return solve(team, dictionary, view, options, extras); }));
    if (as_table) out["table"] = to_table(std::exchange(fits, {}), dictionary.cols());
    py::list sizes;
    for (const Solution<Scalar>& fit : fits) sizes.append(to_dict(fit));
    out["path"] = sizes;
    return out;
  });
}

/// The memory of an output with `rows` rows of `count` adjacent entries.
template <class T>
T* output(py::array& array, Index rows, Index count) {
  const MatrixView<T> view = matrix_view<T>(array);
  require(view.rows == rows && view.cols == count && view.col_step == 1, "misshapen output");
  return static_cast<T*>(array.mutable_data());
}

std::pair<Index, Index> solve_many(AnyDictionary& any, const py::array& signals,
                                   const std::optional<py::array>& row_scales,
                                   const Options& options, Index threads, Index first, Index total,
                                   std::array<py::array, 7> out, const Errors& errors,
                                   const std::optional<py::array>& include,
                                   const std::optional<py::array>& exclude) {
  return visit(any, [&]<class Scalar>(Dictionary<Scalar>& dictionary) {
    Batch<Scalar> batch{matrix_view<Scalar>(signals), {}, first, total, view_of(errors)};
    const Index count = batch.signals.cols;
    if (include) batch.include = matrix_view<bool>(*include);
    if (exclude) batch.exclude = matrix_view<bool>(*exclude);
    if (row_scales) batch.row_scales = matrix_view<RealOf<Scalar>>(*row_scales);
    const MatrixView<Scalar> coef = matrix_view<Scalar>(out[1]);
    require(matrix_view<std::int64_t>(out[0]).row_step == coef.row_step, "misshapen output");
    const Codes<Scalar> codes{coef.rows,
                              coef.row_step,
                              output<std::int64_t>(out[0], coef.rows, count),
                              output<Scalar>(out[1], coef.rows, count),
                              output<double>(out[2], 1, count),
                              output<std::int64_t>(out[3], 1, count),
                              output<std::int64_t>(out[4], 1, count),
                              output<std::uint8_t>(out[5], 1, count),
                              output<double>(out[6], 1, count)};
    const BatchSummary summary = without_gil(
        threads, [&](Team& team) { return solve_each(team, dictionary, batch, options, codes); });
    return std::pair(summary.largest, summary.passed_over);
  });
}

}  // namespace

void bind_synthesis(py::module_& module) {
  using py::arg;
  py::class_<AnyDictionary>(module, "Dictionary")
      .def_static("dense", &dense, arg("matrix"), arg("gram_budget"))
      .def_static("sparse", &sparse, arg("rows"), arg("starts"), arg("indices"), arg("values"))
      .def_static("convolution", &convolution, arg("shape"), arg("kernel"), arg("row_scales"))
      .def_static("matrix_free", &matrix_free, arg("dtype"), arg("rows"), arg("norms"),
                  arg("column"), arg("adjoint"), arg("cheap_columns"),
                  arg("true_norms") = py::none())
      .def("norms", &column_norms, arg("threads"))
      .def("solve", &solve_one, arg("signals"), arg("options"), arg("threads"),
           arg("callback") = py::none(), arg("propose") = py::none(), arg("path") = false,
           arg("errors") = py::none(), arg("as_table") = false)
      .def("solve_each", &solve_many, arg("signals"), arg("row_scales"), arg("options"),
           arg("threads"), arg("first"), arg("total"), arg("out"), arg("errors"),
           arg("include") = py::none(), arg("exclude") = py::none());
}

}  // namespace lrgreedy::bindings
