add_library(pipestab_kernels STATIC dispatch.c exact_sum.c)
target_link_libraries(pipestab_kernels PUBLIC m)

# One copy of the loops for an instruction set; dispatch.c lists the same sets.
function(add_instruction_set name)
  add_library(kernels_${name} OBJECT
              banded.c cg.c classic.c csr.c install.c pipelined.c stencil.c vector.c)
  target_compile_definitions(kernels_${name} PRIVATE ISA=${name})
  target_compile_options(kernels_${name} PRIVATE ${ARGN})
  target_sources(pipestab_kernels PRIVATE $<TARGET_OBJECTS:kernels_${name}>)
endfunction()

add_instruction_set(baseline)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  add_instruction_set(avx2 -mavx2 -mfma)
  add_instruction_set(avx512 -mavx512f -mfma)
endif()
