/* The four stages of an iteration with early dots. kernels/methods/early.c has their formulas. */
#ifndef PIPESTAB_EARLY_STAGES_H
#define PIPESTAB_EARLY_STAGES_H

#include "app/solver/trail/trail.h"

/* Returns the worker's struct trail. It is the method's `set_up`. */
void *early_trail_create(struct pool *pool, const struct worker *worker, const void *of_rank);

#endif
