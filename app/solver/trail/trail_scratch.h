/* The scratch that a thread's interior units share. A unit takes what was given back last, so a
 * short trail touches little of it, and finds that in the cache. The boundary's units keep their
 * own, where other threads can find it. */
#ifndef PIPESTAB_TRAIL_SCRATCH_H
#define PIPESTAB_TRAIL_SCRATCH_H

#include "app/solver/trail/trail_units.h"

struct scratch_stack {
    struct free_scratch {
        double *memory;
        size_t length;
    } * items; /* has room for one for each unit */
    int count;
};

/* Makes all of the interior's scratch free. */
void scratch_reset(struct scratch_stack *stack, const struct trail_units *table);

void scratch_take(struct scratch_stack *stack, struct unit *units, const int *which, int count);
void scratch_give_back(struct scratch_stack *stack, const struct unit *units, const int *which,
                       int count);

#endif
