# libpipestab and the PETSc plug-in. Each holds its own copy of the layers, and shows only its names.
set(library_sources library.c library_fields.c library_matrix.c)
function(add_shared name kind pattern)
  add_library(${name} ${kind} ${library_sources} ${ARGN})
  file(GENERATE OUTPUT ${name}.map CONTENT "{ global: ${pattern}; local: *; };\n")
  target_link_options(${name} PRIVATE -Wl,--as-needed
                      -Wl,--version-script=${CMAKE_CURRENT_BINARY_DIR}/${name}.map)
  target_link_libraries(${name} PRIVATE pipestab_setup)
  set_target_properties(${name} PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)
  add_dependencies(installable ${name})
endfunction()

add_shared(pipestab_library SHARED "pipestab_*")
set_target_properties(pipestab_library PROPERTIES OUTPUT_NAME pipestab EXPORT_NAME pipestab
                      VERSION ${PROJECT_VERSION} SOVERSION 1)
target_include_directories(pipestab_library INTERFACE $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
install(TARGETS pipestab_library EXPORT pipestabTargets)
install(FILES pipestab.h pipestab.f90 TYPE INCLUDE)

include(CMakePackageConfigHelpers)
set(cmake_folder ${CMAKE_INSTALL_LIBDIR}/cmake/pipestab)
configure_package_config_file(pipestabConfig.cmake.in pipestabConfig.cmake
                              INSTALL_DESTINATION ${cmake_folder} PATH_VARS CMAKE_INSTALL_INCLUDEDIR)
write_basic_package_version_file(pipestabConfigVersion.cmake COMPATIBILITY SameMajorVersion)
install(EXPORT pipestabTargets NAMESPACE pipestab:: DESTINATION ${cmake_folder})
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/pipestabConfig.cmake
              ${CMAKE_CURRENT_BINARY_DIR}/pipestabConfigVersion.cmake DESTINATION ${cmake_folder})

file(RELATIVE_PATH prefix_from_pkgconfig /${CMAKE_INSTALL_LIBDIR}/pkgconfig /)
list(TRANSFORM MPI_C_INCLUDE_DIRS PREPEND -I OUTPUT_VARIABLE mpi_flags)
string(REPLACE ";" " " mpi_flags "${mpi_flags}")
string(REPLACE ";" " " mpi_libraries "${MPI_C_LIBRARIES}")
configure_file(pipestab.pc.in pipestab.pc @ONLY)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/pipestab.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)

if(PETSC_FOUND)
  add_shared(pipestab_petsc MODULE PetscDLLibraryRegister_pipestab_petsc petsc/ksp.c petsc/operators.c petsc/options.c petsc/pc.c)
  target_link_libraries(pipestab_petsc PRIVATE PkgConfig::PETSC)
  install(TARGETS pipestab_petsc LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR})
else()
  leave_out("the PETSc plug-in" "libpetsc-real-dev, built on the same MPI")
endif()
