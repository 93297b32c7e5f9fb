# One library for each layer. A new file needs no line here.
function(add_layer name)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${name}/*.c)
  list(FILTER sources EXCLUDE REGEX "/main[.]c$")
  add_library(pipestab_${name} STATIC ${sources})
  target_link_libraries(pipestab_${name} PUBLIC ${ARGN})
endfunction()

# Gives a layer an optional library, and the definition WITH_NAME.
function(use_part layer name header library for package)
  if(PIPESTAB_OPTIONAL)
    find_part(${name} ${header} ${library})
  endif()
  if(TARGET ${name})
    target_link_libraries(pipestab_${layer} PRIVATE ${name})
    target_compile_definitions(pipestab_${layer} PRIVATE WITH_${name})
  else()
    leave_out("${for}" ${package})
  endif()
endfunction()

add_layer(operator pipestab_kernels pipestab_comm)
add_layer(matrix pipestab_operator)
add_layer(assembly pipestab_matrix)
add_layer(preconditioner pipestab_assembly)
# This lets the compiler vectorise the multigrid's set-up, whose loops have conditions.
target_compile_options(pipestab_preconditioner PRIVATE -fno-trapping-math)
add_layer(solver pipestab_preconditioner)
add_layer(input pipestab_operator ZLIB::ZLIB)
add_layer(setup pipestab_solver pipestab_input)
add_layer(cli pipestab_setup)
use_part(operator AMD amd.h amd "the minimum-degree order of ilut" libsuitesparse-dev)
use_part(operator METIS metis.h metis "partitioning matrices" libmetis-dev)
use_part(input ARCHIVE archive.h archive "reading tar, zip, bzip2, xz and zstd" libarchive-dev)

# hypre is loaded at run time, so only its headers and its path are needed here.
if(PIPESTAB_OPTIONAL AND HYPRE_FOUND AND HYPRE_LIBRARY MATCHES "[.]so$")
  get_filename_component(hypre_path ${HYPRE_LIBRARY} REALPATH)
  target_include_directories(pipestab_preconditioner SYSTEM PRIVATE ${HYPRE_INCLUDE_DIR})
  target_compile_definitions(pipestab_preconditioner PRIVATE WITH_HYPRE HYPRE_PATH="${hypre_path}")
else()
  leave_out("the preconditioner amg" "libhypre-dev, as a shared library on the same MPI")
endif()

# A rating records the commit and the flags. A new commit changes the log, and CMake then runs again.
if(EXISTS ${PROJECT_SOURCE_DIR}/.git)
  execute_process(COMMAND git rev-parse --short HEAD WORKING_DIRECTORY ${PROJECT_SOURCE_DIR}
                  OUTPUT_VARIABLE commit OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
  file(GLOB commit_log ${PROJECT_SOURCE_DIR}/.git/logs/HEAD)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${commit_log})
endif()
string(TOUPPER "${CMAKE_BUILD_TYPE}" build_type)
string(STRIP "${CMAKE_C_FLAGS} ${CMAKE_C_FLAGS_${build_type}}" flags)
string(REGEX REPLACE "[\"\\;#]" "" flags "${flags}")
set_property(SOURCE cli/command_rate.c PROPERTY COMPILE_DEFINITIONS PIPESTAB_COMMIT="${commit}"
             "PIPESTAB_COMPILER_FLAGS=\"${flags} $<JOIN:$<TARGET_PROPERTY:COMPILE_OPTIONS>, >\"")

add_executable(pipestab cli/main.c)
target_link_libraries(pipestab PRIVATE pipestab_cli)
add_custom_target(installable DEPENDS pipestab) # what `cmake --install` cannot do without
if(NOT PIPESTAB_SIMULATED)
  add_subdirectory(api)
endif()
