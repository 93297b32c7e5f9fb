file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
add_library(pipestab_comm STATIC ${sources})
find_package(Threads REQUIRED)
target_link_libraries(pipestab_comm PUBLIC pipestab_base m Threads::Threads PRIVATE HWLOC ${CMAKE_DL_LIBS})

if(NOT PIPESTAB_SIMULATED)
  find_package(OpenMP REQUIRED COMPONENTS C)
  target_link_libraries(pipestab_comm PUBLIC MPI::MPI_C PRIVATE OpenMP::OpenMP_C)
endif()
