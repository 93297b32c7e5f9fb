/* A sweep is one pass over a thread's blocks. For each block it computes what is still missing of
 * the products, and applies a fused update kernel to them. product.h has the products' states.
 *
 * The interior blocks come first, while the halo is in flight, and the boundary blocks last. Only a
 * product's second sweep may overwrite its input, so blocks that were not stored are computed again
 * far enough ahead of the update. Boundary blocks are always stored, which is why the threads need
 * no barrier besides the reductions and the halos themselves. */
#ifndef PIPESTAB_SWEEP_H
#define PIPESTAB_SWEEP_H

#include "app/solver/sweep/overlap.h"

/* `current` must be STARTED or POSTPONED, and becomes SWEPT. Either product may be NULL, but not
 * both. */
void sweep(struct worker *worker, update_kernel *update, struct product *current,
           struct product *previous);

#endif
