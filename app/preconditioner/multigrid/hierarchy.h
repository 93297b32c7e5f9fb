/* The levels of the multigrid: choosing them, and computing their matrices and smoothers. */
#ifndef PIPESTAB_MULTIGRID_HIERARCHY_H
#define PIPESTAB_MULTIGRID_HIERARCHY_H

#include "app/operator/operator.h"
#include "app/preconditioner/multigrid/row_builder.h"

/* A rank's threads share this. Only the first one writes it, apart from its entry in `thread_sums`.
 */
struct hierarchy {
    const struct communicator *comm;
    const struct linear_operator *a;
    struct pool *pool; /* from which nothing else is taken after the finest level */
    struct level *finest;
    double *buffer;                 /* for sums over the ranks */
    struct level_sums *thread_sums; /* each thread's, of the level at hand */
    double failures;                /* the ranks whose pools are exhausted */
};

/* Levels of at most this many cells are gathered. */
size_t hierarchy_gathered_cells(const struct communicator *comm);

/* Allocates the finest level. If an allocation fails, the result is incomplete, and the caller must
 * check the pool. */
struct hierarchy hierarchy_create(const struct communicator *comm, struct pool *pool,
                                  const struct linear_operator *a, int threads);

/* Computes all levels from the operator's values. Levels that still suit the values are reused, so
 * this allocates only the first time, or if another axis has become the strong one. All threads of
 * all ranks call it. It fails on all of them if some pool is exhausted. */
bool hierarchy_build(struct hierarchy *hierarchy, struct multigrid_thread *thread);

static inline bool is_gathered_next(const struct level *level)
{
    return level->coarser && level->coarser->is_gathered && !level->is_gathered;
}

#endif
