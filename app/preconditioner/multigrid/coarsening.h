/* The matrix of a coarser level, whose cells are pairs of cells along each halved axis. An odd cell
 * at the end of a box stays alone. docs/methods.md gives the reasons for the rules.
 *
 * A coarse face sums the fine faces between two pairs. Along a halved axis, the diffusive part of
 * each is first put in series with half of the face inside either pair, but keeps at least a third.
 * Convection is kept whole. A coarse row sum adds the fine ones, after treating what a cell has in
 * excess of its partner as a face to a wall. Inactive cells are left out, and count as walls. */
#ifndef PIPESTAB_MULTIGRID_COARSENING_H
#define PIPESTAB_MULTIGRID_COARSENING_H

#include "app/preconditioner/multigrid/row_builder.h"

/* The scratch arrays that a thread needs, the builder's included. */
enum { SCRATCH_ARRAYS = BUILDER_ARRAYS + 30 };

/* All threads call this, once the fine level is complete and `coarsened` is set. */
void coarsen(const struct level *fine, struct multigrid_thread *thread,
             struct row_builder *builder);

#endif
