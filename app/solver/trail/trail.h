/* The engine that makes a whole iteration in one pass over memory, for early dots and for lagged
 * BiCGStab. An iteration is a chain of stages, each of which follows the one before at a few units'
 * distance, on data that is still in the cache. trail_plan.h has the order.
 *
 * The first two stages are the first sweep, and the rest are the second. The first may run alone
 * until a reduction that the second needs has arrived. The second then catches up, and the two go
 * on together. Near the end the first runs ahead again, so that the second ends alone while the
 * first's own reduction is in flight. Both leads are as long as the latency, as far as the cache
 * allows. The order of every sum is fixed, so the bits depend neither on the leads nor on when a
 * halo arrives. */
#ifndef PIPESTAB_TRAIL_H
#define PIPESTAB_TRAIL_H

#include "app/solver/sweep/worker.h"
#include "app/solver/trail/trail_plan.h"

struct trail;

/* On the boundary, a stage first waits for its channel, and afterwards calls `send`. Either
 * function may be NULL. `visit` returns the words that it moved for each element. */
struct stage {
    enum channel awaits;
    int (*visit)(struct worker *worker, const struct visit *visit);
    void (*send)(struct worker *worker);
};

struct trail_request {
    const struct stage *stages;
    int stage_count;    /* 3 or 4; a unit has its scratch from the first stage to the third */
    int strip_elements; /* in one layer of a strip, in 3D */

    /* The first sweep may run ahead, in either direction. It then has sums of its own, which go in
     * the second reduction. Otherwise both sweeps go forward, and add to the worker's sums. */
    bool leads;
    int first_sums;
};

/* If an allocation fails, the result is incomplete, and the caller must check the pool. */
struct trail *trail_create(struct pool *pool, const struct worker *worker, struct trail_units table,
                           struct trail_request request);

/* An upper bound on the memory of a rank's trails, on a tiled grid. */
double trail_bytes(const struct tiling *tiling);

/* Begins the first sweep, and goes on while the worker's reduction is in flight. */
void trail_lead(struct trail *trail, struct worker *worker, bool backward);

/* Ends the first sweep, and begins its reduction. */
void trail_finish_first(struct trail *trail, struct worker *worker);

/* Makes the second sweep, and the rest of the first ahead of it. */
void trail_follow(struct trail *trail, struct worker *worker);

/* Waits for the first sweep's own sums. */
void trail_end_sums(struct trail *trail, struct worker *worker, double *totals);

/* Leaves the first sweep where it is, and lets its messages arrive. */
void trail_abandon(struct trail *trail, struct worker *worker);

/* Makes the last stage alone, once what it awaits has been sent. */
void trail_last_stage(struct trail *trail, struct worker *worker);

#endif
