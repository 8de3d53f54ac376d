# Defines lrgreedy_eigen. Eigen is private to the build: no installed header includes it.
#
# A Python build gets the pinned headers from the build requirement cmeel-eigen. Other builds take
# LRGREEDY_EIGEN_DIR if it is set, and otherwise the system's.

if(LRGREEDY_PYTHON AND NOT LRGREEDY_EIGEN_DIR)
  find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
  execute_process(
    COMMAND ${Python_EXECUTABLE} -c "import importlib.metadata as m; print(m.distribution('cmeel-eigen').locate_file('cmeel.prefix/include/eigen3'))"
    OUTPUT_VARIABLE LRGREEDY_EIGEN_DIR OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
endif()
if(NOT LRGREEDY_EIGEN_DIR)
  unset(LRGREEDY_EIGEN_DIR)
  find_path(LRGREEDY_EIGEN_DIR unsupported/Eigen/FFT PATH_SUFFIXES eigen3)
endif()
if(NOT EXISTS "${LRGREEDY_EIGEN_DIR}/Eigen/Core")
  message(FATAL_ERROR
    "Eigen 3.4 was not found. Install it (Debian: libeigen3-dev) or set LRGREEDY_EIGEN_DIR.")
endif()

add_library(lrgreedy_eigen INTERFACE IMPORTED)
target_include_directories(lrgreedy_eigen INTERFACE ${LRGREEDY_EIGEN_DIR})
# With its fast square root, the norms of equal columns would depend on their places.
target_compile_definitions(lrgreedy_eigen INTERFACE
  EIGEN_MPL2_ONLY EIGEN_DONT_PARALLELIZE EIGEN_FAST_MATH=0)
