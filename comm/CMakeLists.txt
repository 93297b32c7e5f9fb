add_library(pipestab_comm STATIC
            binding.c cartesian.c clock.c error.c halo.c memory.c placement.c reduction.c relay.c
            team.c threads.c world.c)
find_package(Threads REQUIRED)
target_link_libraries(pipestab_comm PUBLIC m Threads::Threads PRIVATE PkgConfig::HWLOC)

if(PIPESTAB_SIMULATED)
  target_compile_definitions(pipestab_comm PRIVATE PIPESTAB_SIMULATED)
else()
  find_package(MPI REQUIRED COMPONENTS C)
  find_package(OpenMP REQUIRED COMPONENTS C)
  target_link_libraries(pipestab_comm PRIVATE MPI::MPI_C OpenMP::OpenMP_C)
endif()
