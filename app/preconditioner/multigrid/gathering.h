/* A small level is copied whole to every rank, which then finishes the cycle alone. That takes one
 * collective, where each of the remaining levels would take several rounds of messages.
 *
 * In each function `distributed` is the distributed level, whose coarser one is the whole. All
 * threads call them, once the input is ready on all, and the first thread does the work. */
#ifndef PIPESTAB_MULTIGRID_GATHERING_H
#define PIPESTAB_MULTIGRID_GATHERING_H

#include "app/preconditioner/multigrid/row_builder.h"

/* The buffer has this many numbers for each cell of the grid. */
enum { GATHERED_ARRAYS = 2 * DIRECTIONS + 1 };

/* The builder is the whole level's on the first thread, and NULL on the others. */
void gather_matrix(const struct level *distributed, struct multigrid_thread *thread, double *buffer,
                   struct row_builder *builder);

/* Puts all ranks' parts of b into the whole level's b. */
void gather_vector(const struct level *distributed, struct multigrid_thread *thread, double *buffer,
                   const double *b);

/* Copies this rank's piece out of the whole level's x. It ends with a barrier. */
void scatter_vector(const struct level *distributed, struct multigrid_thread *thread, double *x);

#endif
