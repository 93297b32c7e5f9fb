/* A solve's trace, and its file in Chrome's trace format. Both functions are collective. */
#ifndef PIPESTAB_TRACE_FILE_H
#define PIPESTAB_TRACE_FILE_H

#include "app/setup/options/machine.h"
#include "comm/progress/trace.h"

#include <stdio.h>

/* The lanes of all ranks together have a bounded size. */
bool trace_begin(struct trace *trace, struct pool *pool, const struct machine *machine,
                 struct error *error);

/* Rank 0 gathers the events, and writes them to its file. */
bool trace_write(const struct trace *trace, struct pool *pool, const struct communicator *comm,
                 FILE *file, struct error *error);

#endif
