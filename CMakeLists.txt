cmake_minimum_required(VERSION 3.24)
project(lrgreedy VERSION 0.2.0 LANGUAGES CXX)

option(LRGREEDY_PYTHON "Build the Python module, as pip does" OFF)
option(LRGREEDY_FFTW "Use FFTW, which is GPL, if it is found" ON)
option(LRGREEDY_TESTS "Build the C++ tests (needs GoogleTest)" OFF)
option(LRGREEDY_BENCHMARKS "Build the micro-benchmarks (needs Google Benchmark)" OFF)
option(LRGREEDY_WERROR "Treat compiler warnings as errors" OFF)
option(LRGREEDY_PLAIN_PACKS "Build the kernels without vector extensions, as MSVC must" OFF)
set(LRGREEDY_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)

if(MSVC)
  add_compile_options(/permissive- /Zc:preprocessor /bigobj /utf-8)
else()
  add_compile_options(-Wall -Wextra -Wshadow $<$<BOOL:${LRGREEDY_WERROR}>:-Werror>)
endif()
if(LRGREEDY_SANITIZE)
  set(CMAKE_CXX_FLAGS_RELEASE -O1)  # with assertions, and in half the time
  add_compile_options(-fsanitize=${LRGREEDY_SANITIZE} -fno-sanitize-recover=all -g1)
  add_compile_definitions(LRGREEDY_CHECKED_MEMORY)
endif()

find_package(Threads REQUIRED)
include(cmake/Eigen.cmake)

add_library(lrgreedy STATIC
  cpp/src/analysis/borders.cpp
  cpp/src/analysis/relaxation.cpp
  cpp/src/analysis/series/partition.cpp
  cpp/src/analysis/series/series.cpp
  cpp/src/analysis/series/steps.cpp
  cpp/src/analysis/series/stretches.cpp
  cpp/src/analysis/solve.cpp
  cpp/src/analysis/sparse_factor.cpp
  cpp/src/base/memory.cpp
  cpp/src/base/team.cpp
  cpp/src/continuous/marquardt.cpp
  cpp/src/continuous/peak_search.cpp
  cpp/src/continuous/tone_fit.cpp
  cpp/src/continuous/waves.cpp
  cpp/src/engine/beam/beam.cpp
  cpp/src/engine/compact/compact_fit.cpp
  cpp/src/engine/gram/gram_fit.cpp
  cpp/src/engine/gram/group_fit.cpp
  cpp/src/engine/local/local_fit.cpp
  cpp/src/engine/pursue.cpp
  cpp/src/engine/qr/qr_fit.cpp
  cpp/src/engine/run.cpp
  cpp/src/engine/signs.cpp
  cpp/src/fft/convolver.cpp
  cpp/src/kernels/dispatch.cpp
  cpp/src/linalg/thin_product.cpp
  cpp/src/lrgreedy.cpp
  cpp/src/synthesis/batch/solve_each.cpp
  cpp/src/synthesis/dense/dictionary.cpp
  cpp/src/synthesis/dictionaries.cpp
  cpp/src/synthesis/offsets.cpp
  cpp/src/synthesis/plan.cpp
  cpp/src/synthesis/proof/prove.cpp
  cpp/src/synthesis/qr_problem.cpp
  cpp/src/synthesis/reduction.cpp
  cpp/src/synthesis/sample.cpp
  cpp/src/synthesis/solve.cpp
  cpp/src/synthesis/solver.cpp)
target_include_directories(lrgreedy PUBLIC
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/cpp/include> $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/cpp/src>)
target_precompile_headers(lrgreedy PRIVATE
  <Eigen/Core> <algorithm> <chrono> <memory> <numeric> <optional> <random> <span> <vector>)
if(NOT MSVC)
  target_compile_options(lrgreedy PRIVATE -ffp-contract=off)  # a proof counts on each rounding
endif()
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND NOT LRGREEDY_SANITIZE)
  # The hot loops are the kernels and the filter. Elsewhere -O3 gains only by its vectoriser.
  target_compile_options(lrgreedy PRIVATE $<$<CONFIG:Release>:-O2 -ftree-vectorize -fvect-cost-model=dynamic>)
  set_source_files_properties(cpp/src/fft/convolver.cpp PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-O3>)
endif()
target_link_libraries(lrgreedy PUBLIC $<BUILD_INTERFACE:lrgreedy_eigen> Threads::Threads)
target_compile_features(lrgreedy PUBLIC cxx_std_20)
if(LRGREEDY_SANITIZE)
  target_link_options(lrgreedy PUBLIC -fsanitize=${LRGREEDY_SANITIZE})
endif()
add_library(lrgreedy::lrgreedy ALIAS lrgreedy)
include(cmake/Fft.cmake)
include(cmake/Kernels.cmake)

if(LRGREEDY_PYTHON)
  find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
  find_package(pybind11 CONFIG REQUIRED)
  pybind11_add_module(_core NO_EXTRAS
    cpp/bindings/analysis.cpp
    cpp/bindings/cosparse.cpp
    cpp/bindings/module.cpp
    cpp/bindings/plain.cpp
    cpp/bindings/proof.cpp
    cpp/bindings/reduction.cpp
    cpp/bindings/sampling.cpp
    cpp/bindings/peaks.cpp
    cpp/bindings/series.cpp
    cpp/bindings/synthesis.cpp
    cpp/bindings/tones.cpp)
  target_link_libraries(_core PRIVATE lrgreedy)
  # One translation unit, since each would compile most of pybind11 again.
  set_target_properties(_core PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  target_compile_definitions(_core PRIVATE LRGREEDY_VERSION="${PROJECT_VERSION}")
  if(NOT MSVC)
    target_compile_options(_core PRIVATE $<$<CONFIG:Release>:-O1>)  # no hot code, and half the build time
  endif()
  set_target_properties(_core PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)  # for an FFTW under /opt
  install(TARGETS _core DESTINATION lrgreedy)
endif()

if(NOT SKBUILD)
  include(cmake/Install.cmake)
endif()
if(LRGREEDY_TESTS)
  enable_testing()
  add_subdirectory(tests/cpp)
endif()
if(LRGREEDY_BENCHMARKS)
  add_subdirectory(bench/micro)
endif()
