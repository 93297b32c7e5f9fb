/* More work to hide the reductions of pipelined BiCGStab behind.
 *
 * No dot product that steers the iteration needs x or g. When the products are too short to
 * cover the reductions, a thread takes those two updates out of the second sweep, and runs one
 * during each reduction. That moves more data, so it is done only if the waits are long enough.
 * The bits stay the same. */
#ifndef PIPESTAB_DEFERRAL_H
#define PIPESTAB_DEFERRAL_H

#include "app/solver/sweep/overlap.h"

struct deferral {
    update_kernel *direction, *solution;
    bool allowed;     /* reductions make progress while the thread computes */
    double last_pass; /* the seconds that the last deferred update took */
};

/* The work during the first reduction: the product, and then g's update if this iteration defers
 * it. */
void overlap_and_defer(struct deferral *deferral, struct worker *worker, struct product *v);

/* x's update, if it was deferred and is still to do. */
void finish_deferred(struct deferral *deferral, struct worker *worker);

#endif
