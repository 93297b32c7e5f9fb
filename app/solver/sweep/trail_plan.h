/* The order in which a thread visits its blocks when a second sweep trails the first.
 *
 * Each sweep has an update, and then a product of the updated vector. The second update overwrites
 * the first product's input. A plan lists each sweep's visits in an order that meets these
 * dependencies with the shortest distance between the sweeps, and that makes what other threads and
 * ranks read first. Products that need a halo are not listed, since they wait for it. */
#ifndef PIPESTAB_TRAIL_PLAN_H
#define PIPESTAB_TRAIL_PLAN_H

#include "app/solver/sweep/range.h"

enum trail_stage { FIRST_UPDATE, FIRST_PRODUCT, SECOND_UPDATE, SECOND_PRODUCT, TRAIL_STAGES };

struct visit {
    enum trail_stage stage;
    int block;
    int after; /* so many visits of the first sweep must have been made */
};

struct visit_list {
    struct visit *visits;
    int count;
    int before_halo; /* so many visits make what the halo needs */
};

struct trail_plan {
    struct visit_list first, second;
    int near_boundary; /* so many visits of the first sweep precede any of the second */
};

/* With `exports_all`, each update is complete before its product begins, as a preconditioner needs.
 * If an allocation fails, the result is incomplete, and the caller must check the pool. */
struct trail_plan trail_plan_create(struct pool *pool, const struct thread_range *range,
                                    bool backward, bool exports_all);

static inline bool needs_halo(const struct thread_range *range, int b)
{
    return range->edges[b].imports || range->blocks[b].reads_ghosts;
}

#endif
