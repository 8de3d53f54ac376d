#include "synthesis/reduction.hpp"

#include "common.hpp"
#include "linalg/layout.hpp"
#include "synthesis/offsets.hpp"

namespace lrgreedy::bindings {
namespace {

template <class T>
py::array from_matrix(Matrix<T> matrix) {
  auto owned = std::make_unique<Matrix<T>>(std::move(matrix));
  const py::capsule owner(owned.get(), [](void* held) { delete static_cast<Matrix<T>*>(held); });
  const Matrix<T>* held = owned.release();
  return py::array_t<T, py::array::f_style>({held->rows(), held->cols()}, held->data(), owner);
}

/// R, or the Gram matrix. `shifts` and `factors` are for the atoms and then the signals.
py::array reduce_rows(const py::array& atoms, const py::array& signals, bool ones,
                      const py::array& shifts, const Contiguous<double>& factors,
                      const Contiguous<double>& row_scales, bool gram, Index threads) {
  return with_scalar(atoms.dtype(), [&]<class Scalar>(Scalar) {
    using Wide = WideOf<Scalar>;
    const Contiguous<Wide> typed(shifts);
    const MatrixView<Scalar> left = matrix_view<Scalar>(atoms);
    const Index n = left.cols;
    require(typed.size() >= n && factors.size() >= n, "too few shifts or factors");
    require(!gram || !kIsComplex<Scalar>, "the Gram matrix is for real data");
    const Table<Scalar> table{
        ones,
        {left, as_span(typed).first(n), as_span(factors).first(n)},
        {matrix_view<Wide>(signals), as_span(typed).subspan(n), as_span(factors).subspan(n)},
        as_span(row_scales)};
    return from_matrix(without_gil(threads, [&](Team& team) {
      if constexpr (!kIsComplex<Scalar>) {
        if (gram) return gram_matrix(team, table);
      }
      return triangular_factor(team, table);
    }));
  });
}

std::optional<py::array> factor_gram(const py::array& gram, Index atoms) {
  const MatrixView<double> view = matrix_view<double>(gram);
  Matrix<double> copy(view.rows, view.cols);
  copy_columns(view, copy.data(), view.rows);
  auto factor = without_gil(1, [&](Team&) { return cholesky_factor(std::move(copy), atoms); });
  return factor ? std::optional(from_matrix(std::move(*factor))) : std::nullopt;
}

/// The remainder, and the squared norms of its columns.
py::tuple subtract_offsets(const py::array& matrix, const py::array& basis,
                           const py::array& weights, Index threads) {
  return with_scalar(matrix.dtype(), [&]<class Scalar>(Scalar) -> py::tuple {
    const std::array views{matrix_view<Scalar>(matrix), matrix_view<Scalar>(basis),
                           matrix_view<Scalar>(weights)};
    auto owned = std::make_unique<Remainder<Scalar>>(without_gil(
        threads, [&](Team& team) { return subtract(team, views[0], views[1], views[2]); }));
    const py::capsule owner(owned.get(),
                            [](void* held) { delete static_cast<Remainder<Scalar>*>(held); });
    const Remainder<Scalar>* rest = owned.release();
    const MatrixView<Scalar> view = rest->view;
    constexpr Index kSize = sizeof(Scalar);
    return py::make_tuple(
        py::array_t<Scalar>({view.rows, view.cols}, {view.row_step * kSize, view.col_step * kSize},
                            view.data, owner),
        to_array<double>(rest->squares));
  });
}

}  // namespace

void bind_reduction(py::module_& module) {
  using py::arg;
  module.def("reduce_rows", &reduce_rows, arg("atoms"), arg("signals"), arg("ones"), arg("shifts"),
             arg("factors"), arg("row_scales"), arg("gram"), arg("threads"));
  module.def("subtract_offsets", &subtract_offsets);
  module.def("factor_gram", &factor_gram, arg("gram"), arg("atoms"));
}

}  // namespace lrgreedy::bindings
