find_part(CMOCKA cmocka.h cmocka)
if(NOT TARGET CMOCKA)
  leave_out("the tests" "libcmocka-dev")
  return()
endif()
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})

function(add_test_program name)
  add_executable(${name} ${ARGN})
  target_link_libraries(${name} PRIVATE pipestab_cli CMOCKA HWLOC MPI::MPI_C)
endfunction()

add_executable(delay-relay cluster/delay_relay.c)
add_test_program(dump_market dump_market.c)
add_test_program(test_kernels unit/kernels.c reference.c)
add_test_program(test_placement unit/placement.c)
add_test_program(test_propagation unit/propagation.c)
add_test_program(test_reader unit/reader.c fuzz/reader.c)
add_test_program(test_boxes unit/boxes.c)
add_test_program(test_cycle_shape unit/cycle_shape.c)
add_test_program(test_problems unit/problems.c)
add_test_program(test_tree unit/tree.c)
add_test_program(test_spin_wait unit/spin_wait.c)
add_test_program(test_neighbours mpi/neighbours.c)
add_test_program(test_iterates mpi/iterates.c reference.c)
add_executable(test_team mpi/team.c ${PROJECT_SOURCE_DIR}/app/cli/request/process.c)
target_link_libraries(test_team PRIVATE pipestab_comm CMOCKA MPI::MPI_C)

find_package(OpenMP REQUIRED COMPONENTS C)
foreach(name library host sequences multigrid corners released_header released_coefficients)
  add_executable(test_${name} mpi/${name}.c)
  target_link_libraries(test_${name} PRIVATE pipestab_library CMOCKA MPI::MPI_C OpenMP::OpenMP_C m)
endforeach()

target_link_libraries(test_host PRIVATE ${CMAKE_DL_LIBS})
target_sources(test_multigrid PRIVATE reference_cycle.c)
target_link_libraries(test_multigrid PRIVATE pipestab_base)
target_link_libraries(test_corners PRIVATE pipestab_base)

# The tests build these programs as a user would. This gives them our warnings and linters.
add_library(example OBJECT ${PROJECT_SOURCE_DIR}/docs/examples/heat.c mpi/profiled_host.c)
target_include_directories(example PRIVATE ${PROJECT_SOURCE_DIR}/app/api)
target_link_libraries(example PRIVATE MPI::MPI_C)

foreach(name kernels placement propagation reader boxes cycle_shape problems tree spin_wait)
  add_test(NAME ${name} COMMAND test_${name})
endforeach()

# `launch RANKS COMMAND...` starts any number of ranks on this machine, with this build's MPI.
configure_file(launch.in launch @ONLY)

function(add_mpi_test name)
  foreach(ranks IN LISTS ARGN)
    add_test(NAME ${name}-${ranks}
             COMMAND ${CMAKE_CURRENT_BINARY_DIR}/launch ${ranks} $<TARGET_FILE:test_${name}>)
    # A rank that merely skipped to its next test would leave the others waiting.
    set_tests_properties(${name}-${ranks} PROPERTIES ENVIRONMENT CMOCKA_TEST_ABORT=1 TIMEOUT 600)
  endforeach()
endfunction()

add_mpi_test(iterates 1 2 3 4 5 6 7)
add_mpi_test(team 1 3)
add_mpi_test(neighbours 4)
add_mpi_test(library 1 3)
add_mpi_test(host 1 3)
add_mpi_test(sequences 1 3)
add_mpi_test(multigrid 1 3 4)
add_mpi_test(corners 1 3 4)
add_mpi_test(released_header 1)
add_mpi_test(released_coefficients 1)
# So many emulated nodes that a level moves to fewer of them before it is copied.
add_test(NAME multigrid-32
         COMMAND ${CMAKE_CURRENT_BINARY_DIR}/launch 32 $<TARGET_FILE:test_multigrid> "nodes_*")
set_tests_properties(multigrid-32 PROPERTIES ENVIRONMENT CMOCKA_TEST_ABORT=1 TIMEOUT 600)
add_test(NAME library-funneled
         COMMAND ${CMAKE_CURRENT_BINARY_DIR}/launch 3 $<TARGET_FILE:test_library> "*guest")

if(PIPESTAB_SANITIZE MATCHES "fuzzer")
  # From the reader's own sources, which spares instrumenting the kernels.
  file(GLOB reader ${PROJECT_SOURCE_DIR}/app/input/*.c ${PROJECT_SOURCE_DIR}/app/operator/sparse/sparse_matrix.c)
  add_executable(fuzz_reader fuzz/reader.c ${reader})
  target_link_libraries(fuzz_reader PRIVATE pipestab_comm ZLIB::ZLIB $<TARGET_NAME_IF_EXISTS:ARCHIVE>)
  target_compile_definitions(fuzz_reader PRIVATE $<$<TARGET_EXISTS:ARCHIVE>:WITH_ARCHIVE>)
  target_link_options(fuzz_reader PRIVATE -fsanitize=fuzzer)
endif()
