# Compiles the kernels once per instruction set. All other code is built for the baseline, so that
# one binary runs on any processor of its architecture.

function(lrgreedy_add_kernels name)
  add_library(lrgreedy_${name} OBJECT cpp/src/kernels/instruction_set.cpp)
  target_include_directories(lrgreedy_${name} PRIVATE cpp/include)
  target_compile_definitions(lrgreedy_${name} PRIVATE LRGREEDY_ISA=${name})
  target_compile_options(lrgreedy_${name} PRIVATE -ffp-contract=fast -fno-math-errno -fno-trapping-math ${ARGN})
  target_sources(lrgreedy PRIVATE $<TARGET_OBJECTS:lrgreedy_${name}>)
endfunction()

lrgreedy_add_kernels(baseline)

# The compiler knows its target even in a cross build.
include(CheckCXXSymbolExists)
check_cxx_symbol_exists(__x86_64__ "" LRGREEDY_TARGETS_X86)
if(LRGREEDY_TARGETS_X86)
  lrgreedy_add_kernels(avx2 -mavx2 -mfma)
  lrgreedy_add_kernels(avx512 -mavx512f -mavx512bw -mavx512dq -mavx512vl -mfma)
  target_compile_definitions(lrgreedy PRIVATE LRGREEDY_X86_KERNELS)
endif()
