/* The levels of the multigrid: computing their matrices and smoothers. */
#ifndef PIPESTAB_HIERARCHY_H
#define PIPESTAB_HIERARCHY_H

#include "app/preconditioner/multigrid/axes.h"
#include "app/preconditioner/multigrid/shape.h"
#include "app/preconditioner/preconditioner.h"

/* A rank's threads share this. Only the first one writes it, apart from its entry in `thread_sums`.
 */
struct hierarchy {
    struct node_map nodes;
    const struct linear_operator *a;
    int fewest_threads; /* of any rank */
    struct pool *pool;  /* from which nothing else is taken after the finest level */
    struct level *finest;
    struct level_sums *thread_sums; /* each thread's, of the level at hand */
    struct {
        struct axis_sums axes;
        double failures; /* the ranks whose pools are exhausted */
    } sums;              /* all ranks', of that level */
    int last_axis;
    struct scaling scaling;
    double *scaled_input; /* room for a vector, if there is a scaling */
};

static inline struct node_map node_map_of(struct local_block block)
{
    return (struct node_map){block.comm, (double)block.a->unknowns,
                             block.options.emulated_shares > 0, block.options.emulated_shares};
}

/* Allocates the finest level. If an allocation fails, the result is incomplete, and the caller must
 * check the pool. */
void hierarchy_create(struct hierarchy *hierarchy, struct local_block block, struct pool *pool);

/* Computes all levels from the operator's values. Levels that still suit the values are reused, so
 * this allocates only the first time, or if another axis has become the strong one. All threads of
 * all ranks call it. It fails on a rank whose pool is exhausted, and on those that depend on it. */
bool hierarchy_build(struct hierarchy *hierarchy, struct multigrid_thread *thread);

#endif
