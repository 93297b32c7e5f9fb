/* The OpenMP region. A build without OpenMP, as for SimGrid, has one thread. */
#ifndef PIPESTAB_THREADS_H
#define PIPESTAB_THREADS_H

#include "comm/binding.h"

/* The most threads that a region is sure to get if the calling thread opens it now. Inside the
 * host's own parallel region that is 1. */
int threads_available(void);

/* Sets how many threads a region gets if the calling thread opens it without a count, as another
 * library would. Returns the previous number. */
int threads_set_default(int count);

/* Has OpenMP create the binding's threads. Its runtime ends the process if the system refuses one,
 * so this first tries with threads of its own, and fails with an error instead. */
bool threads_start(struct binding *binding, struct error *error);

/* Runs body(index, context) on each of the binding's compute threads, pinned. Thread 0 is the
 * caller, and the binding must have no more threads than are available. The body runs in the
 * default floating-point environment. Afterwards each thread has its own environment and affinity
 * back. */
void threads_run(struct binding *binding, void (*body)(int index, void *context), void *context);

#endif
