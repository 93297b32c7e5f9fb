add_library(pipestab_base STATIC error.c pool.c)
