/* One thread's instance of the multigrid preconditioner. The microbenchmarks time its parts. */
#ifndef PIPESTAB_MULTIGRID_CYCLE_H
#define PIPESTAB_MULTIGRID_CYCLE_H

#include "app/preconditioner/multigrid/hierarchy.h"
#include "app/preconditioner/preconditioner.h"

struct multigrid {
    struct preconditioner base;
    struct hierarchy *hierarchy;
    struct multigrid_thread thread;
    float *rough_weights; /* of the thread's elements, for a wide stencil; or NULL */
    size_t begin, end;    /* the thread's range of the solver's vectors */
    struct level_cost costs[MOST_LEVELS];
    double accounted_until, accounted_waiting; /* the clock and the waiting that `costs` cover */
};

#endif
