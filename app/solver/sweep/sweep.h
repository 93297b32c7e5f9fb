/* Fused work: for each block, what shadow work has left of the products, and the update on that.
 *
 * A product serves two sweeps, first as `current` and then as `previous`. Only the second may
 * overwrite the product's input. Blocks that were not stored are computed again for it, far enough
 * ahead of the update. Blocks that read another thread's places are always stored, so that threads
 * need no barrier besides the reductions and halos themselves. */
#ifndef PIPESTAB_SWEEP_H
#define PIPESTAB_SWEEP_H

#include "app/solver/sweep/overlap.h"

/* Either product may be NULL, but not both. A fresh one must have been through `shadow`. */
void sweep(struct worker *worker, update_kernel *update, struct product *current,
           struct product *previous);

#endif
