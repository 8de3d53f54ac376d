find_package(benchmark REQUIRED)
add_executable(micro kernels.cpp solves.cpp)
target_include_directories(micro PRIVATE ${PROJECT_SOURCE_DIR}/tests/cpp)
target_link_libraries(micro PRIVATE lrgreedy benchmark::benchmark_main)
if(LRGREEDY_SANITIZE)
  target_compile_options(micro PRIVATE -O0)  # built to be checked, not timed
endif()
