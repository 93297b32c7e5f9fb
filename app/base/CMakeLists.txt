add_library(pipestab_base STATIC error.c pool.c values.c)
target_link_libraries(pipestab_base PUBLIC m)
