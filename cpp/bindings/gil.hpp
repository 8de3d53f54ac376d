// Giving up the GIL, and taking it back.
//
// Before 3.14, Python ends a daemon thread that asks for the GIL during shutdown by unwinding its
// stack. That aborts the process at the first destructor that wants the GIL too. So such a thread
// is put to sleep for good instead, as later versions do themselves.
#pragma once

#include <pybind11/pybind11.h>

#include <atomic>
#include <chrono>
#include <thread>

#include "base/team.hpp"

namespace lrgreedy::bindings {

namespace py = pybind11;

/// Calls a function of Python's C interface, which throws nothing, but may wait for the GIL.
template <class Call>
auto surviving_shutdown(const Call& call) {
  struct Guard {
    bool returned = false;
    ~Guard() {
      while (!returned) std::this_thread::sleep_for(std::chrono::hours(1));
    }
  } guard;
  const auto result = call();
  guard.returned = true;
  return result;
}

inline PyGILState_STATE take_gil() { return surviving_shutdown(PyGILState_Ensure); }

inline void take_gil_back(PyThreadState* state) {
  surviving_shutdown([state] {
    PyEval_RestoreThread(state);
    return true;
  });
}

/// For a call back into Python from `without_gil`.
class WithGil {
 public:
  WithGil() = default;
  WithGil(const WithGil&) = delete;
  WithGil& operator=(const WithGil&) = delete;
  ~WithGil() { PyGILState_Release(state_); }

 private:
  PyGILState_STATE state_ = take_gil();
};

/// The GIL must be held.
template <class... Arguments>
py::object call_python(py::handle function, const Arguments&... arguments) {
  const py::tuple packed = py::make_tuple(arguments...);
  PyObject* result =
      surviving_shutdown([&] { return PyObject_CallObject(function.ptr(), packed.ptr()); });
  if (result == nullptr) throw py::error_already_set();
  return py::reinterpret_steal<py::object>(result);
}

/// The only thread that gets signals.
inline std::atomic<unsigned long> main_thread{0};

inline void find_main_thread() {
  main_thread =
      py::module_::import("threading").attr("main_thread")().attr("ident").cast<unsigned long>();
  const py::object at_fork = py::getattr(py::module_::import("os"), "register_at_fork", py::none());
  if (at_fork.is_none()) return;
  at_fork(py::arg("after_in_child") =
              py::cpp_function([] { main_thread = PyThread_get_thread_ident(); }));
}

/// Runs `work(team)` without the GIL. On the main thread, Ctrl-C ends it with KeyboardInterrupt.
template <class Work>
auto without_gil(Index threads, const Work& work) {
  std::function<void()> watch;
  if (PyThread_get_thread_ident() == main_thread) {
    watch = [] {
      const WithGil gil;
      if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    };
  }
  const struct Released {
    PyThreadState* state = PyEval_SaveThread();
    // NOLINTNEXTLINE(bugprone-unsafe-to-allow-exceptions)
    ~Released() noexcept(false) { take_gil_back(state); }  // or the guard might not be reached
  } released;
  Team team(threads, std::move(watch));
  return work(team);
}

}  // namespace lrgreedy::bindings
