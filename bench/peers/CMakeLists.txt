add_custom_target(peers) # the drivers that this build has, which a study with --peers runs

add_library(pipestab-delay MODULE delay.c)
target_link_libraries(pipestab-delay PRIVATE MPI::MPI_C)
set_target_properties(pipestab-delay PROPERTIES
                      LIBRARY_OUTPUT_DIRECTORY ${CMAKE_RUNTIME_OUTPUT_DIRECTORY})

add_executable(peer-stepping stepping.c)
target_link_libraries(peer-stepping PRIVATE pipestab_library MPI::MPI_C m)

if(MPI_C_LIBRARIES MATCHES "mpich")
  leave_out("the peer drivers" "Open MPI, which the packaged peers are built on")
  return()
endif()

function(add_peer name library)
  add_executable(peer-${name} ${name}.c driver.c)
  target_link_libraries(peer-${name} PRIVATE pipestab_cli MPI::MPI_C ${library})
  add_dependencies(peers peer-${name})
  install(PROGRAMS $<TARGET_FILE:peer-${name}> DESTINATION libexec/pipestab OPTIONAL)
endfunction()

if(PETSC_FOUND)
  add_peer(petsc PkgConfig::PETSC)
else()
  leave_out("the PETSc driver" "libpetsc-real-dev")
endif()

if(HYPRE_FOUND)
  foreach(name hypre boomeramg)
    add_peer(${name} ${HYPRE_LIBRARY})
    target_include_directories(peer-${name} SYSTEM PRIVATE ${HYPRE_INCLUDE_DIR})
  endforeach()
else()
  leave_out("the hypre driver" "libhypre-dev")
endif()
