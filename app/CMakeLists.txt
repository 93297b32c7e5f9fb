# One library for each layer. A new file needs no line here.
function(add_layer name)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${name}/*.c)
  list(FILTER sources EXCLUDE REGEX "/main[.]c$")
  add_library(pipestab_${name} STATIC ${sources})
  target_link_libraries(pipestab_${name} PUBLIC ${ARGN})
endfunction()

add_layer(operator pipestab_kernels pipestab_comm)
add_layer(preconditioner pipestab_operator)
add_layer(solver pipestab_preconditioner)
add_layer(input pipestab_operator ZLIB::ZLIB)
add_layer(cli pipestab_solver pipestab_input)

add_executable(pipestab cli/main.c)
target_link_libraries(pipestab PRIVATE pipestab_cli)
