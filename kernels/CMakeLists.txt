# Simulated time does not depend on the kernels, so that build needs only the baseline.
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64" AND NOT PIPESTAB_SIMULATED)
  set(WITH_X86_SETS ON CACHE INTERNAL "")
endif()

# Adds to a target one copy of the sources for each instruction set; isa.h lists the same sets.
function(add_per_instruction_set target)
  set(sets baseline)
  if(WITH_X86_SETS)
    list(APPEND sets avx2 avx512)
    set(flags_avx2 -mavx2 -mfma)
    set(flags_avx512 -mavx512f -mfma)
    target_compile_definitions(${target} PUBLIC WITH_X86_SETS)
  endif()
  foreach(name IN LISTS sets)
    add_library(${target}_${name} OBJECT ${ARGN})
    target_compile_definitions(${target}_${name} PRIVATE ISA=${name}
                               $<$<BOOL:${WITH_X86_SETS}>:WITH_X86_SETS>)
    target_compile_options(${target}_${name} PRIVATE ${flags_${name}})
    target_sources(${target} PRIVATE $<TARGET_OBJECTS:${target}_${name}>)
  endforeach()
endfunction()

add_library(pipestab_kernels STATIC dispatch.c exact_sum.c)
target_link_libraries(pipestab_kernels PUBLIC m)
file(GLOB loops CONFIGURE_DEPENDS *.c)
list(FILTER loops EXCLUDE REGEX "/(dispatch|exact_sum)[.]c$")
add_per_instruction_set(pipestab_kernels ${loops})
