/* The shape of the cycle: the boxes of each level, the ranks that share it, and how often it is
 * visited. The layout and the coarsened axes decide all of this, and nothing here makes an MPI
 * call. If an allocation fails, the result is incomplete, and the caller must check the pool. */
#ifndef PIPESTAB_MULTIGRID_SHAPE_H
#define PIPESTAB_MULTIGRID_SHAPE_H

#include "app/preconditioner/multigrid/redistribution.h"

/* The most points that a grid row of any level has on the rank with this box of the finest one. */
int64_t shape_longest_row(struct node_map nodes, const int64_t grid[3], const struct box *box);

/* Each also creates the levels to which the new one moves. The second follows `coarsened`. */
struct level *shape_finest(struct node_map nodes, struct pool *pool, const int64_t grid[3],
                           const struct box *box);
struct level *shape_coarser(struct node_map nodes, struct pool *pool, const struct level *fine);

/* Sets the cycle indices of all levels, for so many threads on all ranks together. */
void shape_choose_cycle(struct level *finest, double threads, bool coefficients_vary);

#endif
