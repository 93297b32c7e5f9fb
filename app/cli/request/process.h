/* Starting and ending MPI, for a program that owns it. */
#ifndef PIPESTAB_PROCESS_H
#define PIPESTAB_PROCESS_H

#include "comm/communicator.h"

/* Opens the communicator of all ranks. */
void process_start(struct communicator *comm);
void process_stop(struct communicator *comm);

/* The `watch` of an output file. A signal that ends the process then removes its temporary. */
void process_watch_file(const char *old, const char *new);

/* Zeroed memory for the little that output needs; release it with free. A refusal ends the job. */
void *allocate(size_t count, size_t size) __attribute__((returns_nonnull));

#endif
