/* What one compute thread needs to work on its own blocks. It knows nothing of methods,
 * replacement or stopping.
 *
 * Every thread of every rank runs the same method. Reductions give them all the same bits, so
 * they take the same decisions without further communication. */
#ifndef PIPESTAB_WORKER_H
#define PIPESTAB_WORKER_H

#include "app/solver/spec/settings.h"
#include "app/solver/sweep/range.h"
#include "app/solver/sweep/sums.h"

struct worker {
    struct sums sums;
    const struct linear_operator *a;
    struct preconditioner *preconditioner; /* NULL for none */
    bool preconditions_apart;              /* in a pass of its own, as all but a diagonal M must */
    const struct kernels *kernels;         /* the operator's */
    struct member *member;
    struct operands operands;
    struct thread_range range;
    void *method_data; /* what the method's `set_up` returned */
    /* This thread's share of the cache holds so many elements of each vector in a sweep. */
    double cache_elements;
    bool stores_products; /* for their second use, and does not compute them again */
    struct stopwatch stopwatch;
    uint64_t switch_seed; /* as in the settings; it moves on with every draw */
};

static inline bool fits_in_cache(const struct worker *worker)
{
    return (double)worker->range.length <= worker->cache_elements;
}

/* The clock, less the time that this thread has spent waiting. */
static inline double computing_clock(const struct worker *worker)
{
    return clock_seconds() - worker->stopwatch.seconds.halo_wait -
           worker->stopwatch.seconds.reduction_wait;
}

/* A number from 0 to count - 1, which a test takes in place of what the timing would decide. */
static inline int draw_switch(struct worker *worker, int count)
{
    return (int)(hash_bits(worker->switch_seed++ + worker->range.spans->begin) % (uint64_t)count);
}

#endif
