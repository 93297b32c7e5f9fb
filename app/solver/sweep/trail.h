/* Two sweeps in one pass over memory, each of which hides the other's reduction.
 *
 * The first sweep runs alone until the reduction that the second needs has arrived. The second then
 * follows at that distance, on blocks that are still in the cache, and ends alone while the first
 * sweep's own reduction is in flight. So the trail is as long as the latency. The order of every
 * sum is fixed by trail_plan.h, and the bits do not depend on the trail's length. */
#ifndef PIPESTAB_TRAIL_H
#define PIPESTAB_TRAIL_H

#include "app/solver/sweep/trail_plan.h"
#include "app/solver/sweep/worker.h"

/* `update` makes `source`, and `with_product` gets out = A in as its current product, where
 * in = M \ source. The second update gets the first product as its previous one. */
struct trailed_sweep {
    update_kernel *update, *with_product;
    double *source, *in, *out;
};

/* The first product's kernel adds to so many sums of its own, which go in the second reduction. */
struct trail *trail_create(struct pool *pool, const struct worker *worker,
                           struct trailed_sweep first, struct trailed_sweep second, int first_sums);

/* Begins the first sweep, and goes on while the worker's reduction or the halo is in flight. */
void trail_lead(struct worker *worker, bool backward);

/* Ends the first sweep, and begins its reduction. */
void trail_finish_first(struct worker *worker);

/* Makes the second sweep, and the rest of the first ahead of it. */
void trail_follow(struct worker *worker);

/* Leaves the first sweep where it is, and lets its messages arrive. */
void trail_abandon(struct worker *worker);

/* Makes the second sweep without its update. */
void trail_second_product(struct worker *worker);

#endif
