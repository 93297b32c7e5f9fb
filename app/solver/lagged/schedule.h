/* The order in which a thread sweeps the rows of its tile, worked out once as a list of tasks.
 *
 * A row's second half, the step, overwrites its p. It needs q on the row and on its neighbours, and
 * those first halves are the only ones that read that p. So the steps may come in any order, if
 * each first half is done when a step first needs it. A row of q lives in scratch until its last
 * use.
 *
 * Rows that another rank reads come first, then those that another thread reads, and then the rest,
 * so that the copies travel during the rest of the sweep. Each stage goes through the tile in
 * strips that are narrow enough for a few of their planes to stay in the L2 cache. */
#ifndef PIPESTAB_SCHEDULE_H
#define PIPESTAB_SCHEDULE_H

#include "app/solver/lagged/separable.h"
#include "app/solver/lagged/tile_halo.h"

enum stage { STAGE_FOR_RANKS, STAGE_FOR_THREADS, STAGE_INTERIOR, STAGE_COUNT };

struct stage_tasks {
    const struct row_task *tasks[2]; /* by the set of the halo's copies that the sweep reads */
    size_t count;
};

struct schedule {
    struct stage_tasks stages[STAGE_COUNT];
    size_t rows; /* of the tile */
};

/* If an allocation fails, the result is incomplete, and the caller must check the pool. */
struct schedule schedule_create(struct pool *pool, const struct tile_halo *halo,
                                struct rectangle tile, const struct separable *shadow,
                                const struct operands *vectors);

/* An upper bound on the memory that all of a rank's schedules take. */
double schedules_bytes(const struct tiling *tiling);

#endif
