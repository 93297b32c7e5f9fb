cmake_minimum_required(VERSION 3.18)
project(pipestab VERSION 1.1.0 LANGUAGES C
        DESCRIPTION "Benchmark for communication-hiding pipelined BiCGStab")

option(PIPESTAB_WERROR "Treat compiler warnings as errors" OFF)
option(PIPESTAB_SIMULATED "Build for SimGrid's SMPI; needs CMAKE_C_COMPILER=smpicc" OFF)
option(PIPESTAB_TESTS "Build the tests, if cmocka is there" ON)
option(PIPESTAB_EXTRAS "Build the microbenchmarks, peer drivers, plug-in and simulator, where possible" ON)
option(PIPESTAB_OPTIONAL "Use AMD, METIS and libarchive, where they are found" ON)
set(PIPESTAB_SANITIZE "" CACHE STRING "Value for -fsanitize=, such as address,undefined")

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
if(NOT CMAKE_RUNTIME_OUTPUT_DIRECTORY)
  set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
endif()

include(GNUInstallDirs)
include_directories(${PROJECT_SOURCE_DIR})
add_compile_definitions(_GNU_SOURCE PIPESTAB_VERSION="${PROJECT_VERSION}")
if(PIPESTAB_SIMULATED)
  add_compile_definitions(PIPESTAB_SIMULATED)
endif()
if(CMAKE_C_COMPILER_ID MATCHES "Intel") # whose default is fast maths
  add_compile_options($<$<COMPILE_LANGUAGE:C>:-fp-model=precise>)
endif()
# Contraction is off so that only the kernels' explicit multiply-adds are fused.
add_compile_options(-Wall -Wextra -Wshadow -ffp-contract=off -fno-math-errno -fno-semantic-interposition
                    $<$<BOOL:${PIPESTAB_WERROR}>:-Werror>)
if(PIPESTAB_SANITIZE)
  add_compile_options(-g -fsanitize=${PIPESTAB_SANITIZE} -fno-sanitize-recover=all)
  add_link_options(-fsanitize=${PIPESTAB_SANITIZE})
endif()

find_package(PkgConfig QUIET)
find_package(ZLIB REQUIRED)
if(NOT PIPESTAB_SIMULATED)
  find_package(MPI REQUIRED COMPONENTS C)
endif()

# Makes NAME a target for the library, if both are found. pkg-config helps where there is one.
function(find_part name header library)
  if(PKG_CONFIG_FOUND)
    pkg_check_modules(PC_${name} QUIET ${library})
  endif()
  find_path(${name}_INCLUDE_DIR ${header} PATH_SUFFIXES ${library} suitesparse
            HINTS ${PC_${name}_INCLUDE_DIRS} ENV CPATH ENV C_INCLUDE_PATH)
  find_library(${name}_LIBRARY ${library} HINTS ${PC_${name}_LIBRARY_DIRS} ENV LIBRARY_PATH)
  if(${name}_INCLUDE_DIR AND ${name}_LIBRARY)
    add_library(${name} UNKNOWN IMPORTED GLOBAL)
    set_target_properties(${name} PROPERTIES IMPORTED_LOCATION ${${name}_LIBRARY}
                          INTERFACE_INCLUDE_DIRECTORIES ${${name}_INCLUDE_DIR})
  endif()
endfunction()

find_part(HWLOC hwloc.h hwloc)
if(NOT TARGET HWLOC)
  message(FATAL_ERROR "hwloc 2 is needed: load its module, or add its prefix to CMAKE_PREFIX_PATH")
endif()

# The packaged PETSc is built on Open MPI. With another MPI, name its own in PETSC_DIR.
if(PKG_CONFIG_FOUND AND PIPESTAB_EXTRAS AND NOT PIPESTAB_SIMULATED AND
   (DEFINED ENV{PETSC_DIR} OR NOT MPI_C_LIBRARIES MATCHES "mpich"))
  if(DEFINED ENV{PETSC_DIR})
    list(APPEND CMAKE_PREFIX_PATH $ENV{PETSC_DIR}/$ENV{PETSC_ARCH} $ENV{PETSC_DIR})
  endif()
  pkg_check_modules(PETSC QUIET IMPORTED_TARGET PETSc>=3.18)
endif()

# Whether a library's configuration header defines what makes its numbers other than real doubles in
# the host's memory. The result is not cached, since another library may be chosen later.
include(CheckCSourceCompiles)
function(check_real_doubles result header folders unsuitable)
  set(CMAKE_REQUIRED_INCLUDES ${folders})
  unset(${result} CACHE)
  check_c_source_compiles("#include <${header}>\n#if ${unsuitable}\n#error\n#endif
    int main(void) { return 0; }" ${result})
endfunction()

if(PETSC_FOUND)
  check_real_doubles(PETSC_IS_REAL_DOUBLE petscconf.h "${PETSC_INCLUDE_DIRS}"
                     "defined(PETSC_USE_COMPLEX) || !defined(PETSC_USE_REAL_DOUBLE)")
  if(NOT PETSC_IS_REAL_DOUBLE)
    message(STATUS "The PETSc in ${PETSC_PREFIX} is complex or not of double precision, so it is not used")
    set(PETSC_FOUND FALSE)
  endif()
endif()

# The same holds for hypre, and HYPRE_DIR.
if(NOT PIPESTAB_SIMULATED AND (DEFINED ENV{HYPRE_DIR} OR NOT MPI_C_LIBRARIES MATCHES "mpich"))
  find_path(HYPRE_INCLUDE_DIR HYPRE_parcsr_ls.h HINTS $ENV{HYPRE_DIR}/include PATH_SUFFIXES hypre)
  find_library(HYPRE_LIBRARY HYPRE HINTS $ENV{HYPRE_DIR}/lib $ENV{HYPRE_DIR}/lib64)
endif()
if(HYPRE_INCLUDE_DIR AND HYPRE_LIBRARY)
  set(unsuitable SINGLE LONG_DOUBLE COMPLEX SEQUENTIAL USING_GPU USING_CUDA USING_HIP USING_SYCL USING_DEVICE_OPENMP)
  list(JOIN unsuitable ") || defined(HYPRE_" unsuitable)
  check_real_doubles(HYPRE_FOUND HYPRE_config.h ${HYPRE_INCLUDE_DIR} "defined(HYPRE_${unsuitable})")
  if(NOT HYPRE_FOUND)
    message(STATUS "The hypre in ${HYPRE_INCLUDE_DIR} is built for a GPU, without MPI, complex or not of double precision, so it is not used")
  endif()
endif()

# Names an optional part that this build lacks, for the summary at the end.
function(leave_out part needs)
  set_property(GLOBAL APPEND PROPERTY LEFT_OUT "${part} (needs ${needs})")
endfunction()

add_subdirectory(app/base)
add_subdirectory(kernels)
add_subdirectory(comm)
add_subdirectory(app)
if(PIPESTAB_SIMULATED)
  set_target_properties(pipestab PROPERTIES OUTPUT_NAME pipestab-simulated)
  add_executable(pipestab-simulated-allreduce bench/clusters/allreduce.c)
  return()
endif()
add_subdirectory(bench)
if(PIPESTAB_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
include(ci/package.cmake)

get_property(left_out GLOBAL PROPERTY LEFT_OUT)
foreach(part IN LISTS left_out)
  message(STATUS "Left out: ${part}")
endforeach()
