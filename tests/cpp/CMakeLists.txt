if(CMAKE_CROSSCOMPILING OR CMAKE_CXX_FLAGS MATCHES "stdlib=libc")
  # The system's GoogleTest is for the host and its C++ library, but Debian ships its source too.
  add_library(gtest_main STATIC
    /usr/src/googletest/googletest/src/gtest-all.cc /usr/src/googletest/googletest/src/gtest_main.cc)
  target_include_directories(gtest_main SYSTEM
    PUBLIC /usr/src/googletest/googletest/include PRIVATE /usr/src/googletest/googletest)
  target_compile_options(gtest_main PRIVATE -w)
  add_library(GTest::gtest_main ALIAS gtest_main)
else()
  find_package(GTest REQUIRED)
endif()

add_executable(core_tests
  analysis.cpp cosparse.cpp engine.cpp kernels.cpp local.cpp memory.cpp move_kernels.cpp new_score.cpp
  new_source.cpp peaks.cpp proof.cpp rounding_kernels.cpp sampling.cpp short_cuts.cpp synthesis.cpp team.cpp
  tones.cpp)
target_link_libraries(core_tests PRIVATE lrgreedy GTest::gtest_main)
if(NOT MSVC)
  target_compile_options(core_tests PRIVATE -O0)  # the library is optimised; these build faster so
endif()

add_test(NAME core COMMAND core_tests --gtest_brief=1)
if(LRGREEDY_TARGETS_X86)
  foreach(simd baseline avx2)
    add_test(NAME core_${simd} COMMAND core_tests --gtest_brief=1 --gtest_filter=Synthesis*:Fourier*)
    set_tests_properties(core_${simd} PROPERTIES ENVIRONMENT LRGREEDY_SIMD=${simd})
  endforeach()
endif()

if(NOT MSVC)
  add_test(NAME fast_math_is_refused COMMAND ${CMAKE_CXX_COMPILER} -std=c++20 -ffast-math -M
    -I${PROJECT_SOURCE_DIR}/cpp/include -I${LRGREEDY_EIGEN_DIR} ${PROJECT_SOURCE_DIR}/cpp/src/base/scalar.hpp)
  set_tests_properties(fast_math_is_refused PROPERTIES PASS_REGULAR_EXPRESSION "cannot be built with fast-math")
endif()

if(NOT CMAKE_CROSSCOMPILING)
  set(prefix ${CMAKE_CURRENT_BINARY_DIR}/prefix)
  add_test(NAME install COMMAND ${CMAKE_COMMAND} --install ${PROJECT_BINARY_DIR} --prefix ${prefix})
  add_test(NAME find_package COMMAND ${CMAKE_CTEST_COMMAND}
    --build-and-test ${PROJECT_SOURCE_DIR}/examples/cpp ${CMAKE_CURRENT_BINARY_DIR}/example
    --build-generator ${CMAKE_GENERATOR}
    --build-options -DCMAKE_PREFIX_PATH=${prefix} -DCMAKE_CXX_COMPILER=${CMAKE_CXX_COMPILER}
      "-DCMAKE_CXX_FLAGS=${CMAKE_CXX_FLAGS}"
    --test-command recover)
  set_tests_properties(install PROPERTIES FIXTURES_SETUP installed)
  set_tests_properties(find_package PROPERTIES FIXTURES_REQUIRED installed
    PASS_REGULAR_EXPRESSION "x.7. = 2\nx.30. = -1\n")
endif()

get_directory_property(tests TESTS)
set_tests_properties(${tests} PROPERTIES TIMEOUT 900)
