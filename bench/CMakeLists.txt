# A command that runs one of the scripts here: from the source tree in a build, and from the data
# folder once installed.
function(add_script_command name script)
  set(home ${CMAKE_CURRENT_SOURCE_DIR})
  configure_file(launcher.sh.in ${CMAKE_RUNTIME_OUTPUT_DIRECTORY}/${name} @ONLY)
  file(RELATIVE_PATH home ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_DATADIR}/pipestab)
  configure_file(launcher.sh.in installed/${name} @ONLY)
  install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/installed/${name} TYPE BIN)
endfunction()

add_script_command(pipestab-scaling study/study.sh)
add_script_command(pipestab-report report/report.sh)
add_script_command(pipestab-convert convert.sh)
install(PROGRAMS convert.sh convert.py DESTINATION ${CMAKE_INSTALL_DATADIR}/pipestab)
install(DIRECTORY study report results clusters reframe DESTINATION ${CMAKE_INSTALL_DATADIR}/pipestab
        USE_SOURCE_PERMISSIONS PATTERN __pycache__ EXCLUDE PATTERN .mypy_cache EXCLUDE
        PATTERN "*.c" EXCLUDE)

execute_process(COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/report/python-with matplotlib -c ""
                RESULT_VARIABLE no_matplotlib ERROR_QUIET)
if(no_matplotlib)
  leave_out("the report's plots" "python3-matplotlib")
endif()

if(NOT PIPESTAB_EXTRAS)
  leave_out("the microbenchmarks, the peer drivers and the simulator" "PIPESTAB_EXTRAS=ON")
  return()
endif()
add_subdirectory(micro)
add_subdirectory(peers)

# The simulator needs another compiler, so it is a second build of this same project.
find_program(SMPICC smpicc)
if(SMPICC)
  add_custom_target(simulated ALL VERBATIM
    COMMAND ${CMAKE_COMMAND} -S ${PROJECT_SOURCE_DIR} -B simulated -DPIPESTAB_SIMULATED=ON
            -DCMAKE_C_COMPILER=${SMPICC} -DPIPESTAB_WERROR=${PIPESTAB_WERROR}
            -DCMAKE_RUNTIME_OUTPUT_DIRECTORY=${CMAKE_RUNTIME_OUTPUT_DIRECTORY}
    COMMAND ${CMAKE_COMMAND} -E env --unset=MAKEFLAGS ${CMAKE_COMMAND} --build simulated -j 4)
  install(PROGRAMS ${CMAKE_RUNTIME_OUTPUT_DIRECTORY}/pipestab-simulated
                   ${CMAKE_RUNTIME_OUTPUT_DIRECTORY}/pipestab-simulated-allreduce TYPE BIN OPTIONAL)
else()
  leave_out("the cluster simulator" "libsimgrid-dev")
endif()
