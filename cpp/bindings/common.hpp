// What the bindings share: arrays as views, dtypes as types, and the calls back into Python.
#pragma once

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <algorithm>
#include <cstdint>
#include <string>

#include "base/scalar.hpp"
#include "gil.hpp"
#include "lrgreedy/solution.hpp"

namespace lrgreedy::bindings {

void bind_analysis(py::module_& module);
void bind_cosparse(py::module_& module);
void bind_series(py::module_& module);
void bind_peaks(py::module_& module);
void bind_plain(py::module_& module);
void bind_proof(py::module_& module);
void bind_reduction(py::module_& module);
void bind_sampling(py::module_& module);
void bind_synthesis(py::module_& module);
void bind_tones(py::module_& module);

template <class T>
using Contiguous = py::array_t<T, py::array::c_style | py::array::forcecast>;

inline void require(bool condition, const char* message) {
  if (!condition) throw py::value_error(message);
}

/// Calls `action` with a value of the scalar type that `dtype` names.
template <class Action>
auto with_scalar(const py::dtype& dtype, const Action& action) {
  if (dtype.equal(py::dtype::of<float>())) return action(float{});
  if (dtype.equal(py::dtype::of<double>())) return action(double{});
  if (dtype.equal(py::dtype::of<std::complex<float>>())) return action(std::complex<float>{});
  require(dtype.equal(py::dtype::of<std::complex<double>>()), "unsupported dtype");
  return action(std::complex<double>{});
}

/// The array must outlive the view.
template <class T>
MatrixView<T> matrix_view(const py::array& array) {
  constexpr Index kSize = sizeof(T);
  require(array.ndim() == 2 && array.dtype().equal(py::dtype::of<T>()),
          "expected a matrix of the solver's dtype");
  // NumPy leaves the stride of an axis of length 1 arbitrary.
  const auto stride = [&](int axis) { return array.shape(axis) > 1 ? array.strides(axis) : kSize; };
  require(stride(0) % kSize == 0 && stride(1) % kSize == 0 &&
              reinterpret_cast<std::uintptr_t>(array.data()) % alignof(T) == 0,
          "expected an aligned array");
  return {static_cast<const T*>(array.data()), array.shape(0), array.shape(1), stride(0) / kSize,
          stride(1) / kSize};
}

template <class T>
std::span<const T> as_span(const Contiguous<T>& array) {
  return {array.data(), static_cast<std::size_t>(array.size())};
}

template <class T>
py::array_t<T> to_array(std::span<const T> values) {
  py::array_t<T> array(std::ssize(values));
  std::ranges::copy(values, array.mutable_data());
  return array;
}

/// Calls a Python function that returns a vector. The GIL must be held.
template <class Scalar, class Argument>
Contiguous<Scalar> call_for_vector(py::handle function, const Argument& argument, Index size) {
  Contiguous<Scalar> result(call_python(function, argument));
  require(result.size() == size, "a product returned the wrong number of entries");
  return result;
}

/// `function(added, atom, rss, support)`, or None. It must outlive the callback.
inline Callback to_callback(const py::object& function) {
  if (function.is_none()) return nullptr;
  return [&function](const Step& step, std::span<const Index> support) {
    const WithGil gil;
    return call_python(function, step.added, step.atom, step.rss, to_array(support)).cast<bool>();
  };
}

template <class Scalar>
py::dict to_dict(const Solution<Scalar>& solution) {
  const Index moves = std::ssize(solution.history);
  py::array_t<bool> added(moves);
  py::array_t<Index> atoms(moves);
  py::array_t<double> rss(moves);
  for (Index i = 0; i < moves; ++i) {
    added.mutable_data()[i] = solution.history[i].added;
    atoms.mutable_data()[i] = solution.history[i].atom;
    rss.mutable_data()[i] = solution.history[i].rss;
  }
  py::dict out;
  out["support"] = to_array<Index>(solution.support);
  out["coef"] = to_array<Scalar>(solution.coef);
  out["rss"] = to_array<double>(solution.signal_rss);
  out["objective"] = to_array<double>(solution.signal_objective);
  out["n_added"] = solution.n_added;
  out["n_removed"] = solution.n_removed;
  out["history"] = py::make_tuple(added, atoms, rss);
  out["stop_reason"] = static_cast<int>(solution.stop_reason);
  out["passed_over"] = solution.passed_over;
  out["timed_out"] = solution.timed_out;
  return out;
}

}  // namespace lrgreedy::bindings
