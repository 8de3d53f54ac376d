# Compiles the kernels once per instruction set. All other code is built for the baseline, so that
# one binary runs on any processor of its architecture.

function(lrgreedy_add_kernels name)
  add_library(lrgreedy_${name} OBJECT cpp/src/kernels/instruction_set.cpp)
  target_include_directories(lrgreedy_${name} PRIVATE cpp/include cpp/src)
  target_compile_definitions(lrgreedy_${name} PRIVATE LRGREEDY_ISA=${name})
  if(NOT MSVC)
    target_compile_options(lrgreedy_${name} PRIVATE -ffp-contract=fast -fno-math-errno -fno-trapping-math ${ARGN})
  endif()
  if(MINGW AND CMAKE_CXX_COMPILER_ID STREQUAL GNU)  # which aligns its stack to 16 bytes only
    target_compile_options(lrgreedy_${name} PRIVATE -Wa,-muse-unaligned-vector-move)
  endif()
  target_sources(lrgreedy PRIVATE $<TARGET_OBJECTS:lrgreedy_${name}>)
endfunction()

lrgreedy_add_kernels(baseline)

# The compiler knows its target even in a cross build.
include(CheckCXXSymbolExists)
check_cxx_symbol_exists(__x86_64__ "" LRGREEDY_TARGETS_X86)
if(LRGREEDY_PLAIN_PACKS)
  target_compile_definitions(lrgreedy_baseline PRIVATE LRGREEDY_PLAIN_PACKS)
elseif(LRGREEDY_TARGETS_X86 AND NOT MSVC)
  lrgreedy_add_kernels(avx2 -mavx2 -mfma)
  lrgreedy_add_kernels(avx512 -mavx512f -mavx512bw -mavx512dq -mavx512vl -mfma)
  target_compile_definitions(lrgreedy PRIVATE LRGREEDY_X86_KERNELS)
endif()
