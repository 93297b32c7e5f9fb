/* The OpenMP region. A build without OpenMP, as for SimGrid, has one thread. */
#ifndef PIPESTAB_THREADS_H
#define PIPESTAB_THREADS_H

#include "app/base/error.h"
#include "comm/binding.h"

/* Runs body(index, context) on each of the binding's compute threads, pinned; thread 0 is the
 * caller. If OpenMP grants fewer threads, none runs, since they would wait for each other. If there
 * is a `confirm`, thread 0 first tells it whether they were granted, and it has the last word.
 * Afterwards each thread may again run wherever it could before. */
bool threads_run(struct binding *binding, bool (*confirm)(bool granted, void *context),
                 void (*body)(int index, void *context), void *context, struct error *error);

#endif
