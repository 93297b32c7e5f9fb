add_library(pipestab_base STATIC error.c output_file.c pool.c values.c)
target_link_libraries(pipestab_base PUBLIC m)
