cmake_minimum_required(VERSION 3.18)
project(pipestab VERSION 1.0.0 LANGUAGES C
        DESCRIPTION "Benchmark for communication-hiding pipelined BiCGStab")

option(PIPESTAB_WERROR "Treat compiler warnings as errors" OFF)
option(PIPESTAB_SIMULATED "Build for SimGrid's SMPI; needs CMAKE_C_COMPILER=smpicc" OFF)
option(PIPESTAB_TESTS "Build the tests, if cmocka is there" ON)
option(PIPESTAB_BENCHMARKS "Build the microbenchmarks and peer drivers whose libraries are there" ON)
set(PIPESTAB_SANITIZE "" CACHE STRING "Value for -fsanitize=, such as address,undefined")

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

include(GNUInstallDirs)
include_directories(${PROJECT_SOURCE_DIR})
add_compile_definitions(_GNU_SOURCE PIPESTAB_VERSION="${PROJECT_VERSION}")
# Contraction is off so that only the kernels' explicit multiply-adds are fused.
add_compile_options(-Wall -Wextra -Wshadow -ffp-contract=off -fno-math-errno
                    $<$<BOOL:${PIPESTAB_WERROR}>:-Werror>)
if(PIPESTAB_SANITIZE)
  add_compile_options(-g -fsanitize=${PIPESTAB_SANITIZE} -fno-sanitize-recover=all)
  add_link_options(-fsanitize=${PIPESTAB_SANITIZE})
endif()

find_package(PkgConfig REQUIRED)
find_package(ZLIB REQUIRED)
pkg_check_modules(HWLOC REQUIRED IMPORTED_TARGET hwloc>=2.0)
pkg_check_modules(JANSSON REQUIRED IMPORTED_TARGET jansson>=2.13)
pkg_check_modules(POPT REQUIRED IMPORTED_TARGET popt)

# Names an optional part that this build lacks, for the summary at the end.
function(leave_out part needs)
  set_property(GLOBAL APPEND PROPERTY LEFT_OUT "${part} (needs ${needs})")
endfunction()

add_subdirectory(kernels)
add_subdirectory(comm)
add_subdirectory(app)
if(PIPESTAB_BENCHMARKS AND NOT PIPESTAB_SIMULATED)
  add_subdirectory(bench)
endif()

get_property(left_out GLOBAL PROPERTY LEFT_OUT)
foreach(part IN LISTS left_out)
  message(STATUS "Left out: ${part}")
endforeach()
