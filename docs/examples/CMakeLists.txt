cmake_minimum_required(VERSION 3.18)
project(heat C Fortran)
find_package(pipestab REQUIRED)

add_executable(heat-c heat.c)
target_link_libraries(heat-c PRIVATE pipestab::pipestab m)

add_executable(diffusion diffusion.c)
target_link_libraries(diffusion PRIVATE pipestab::pipestab)

add_executable(heat-fortran heat.f90 ${pipestab_FORTRAN_MODULE})
target_link_libraries(heat-fortran PRIVATE pipestab::pipestab)
