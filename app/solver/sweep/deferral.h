/* Lengthening the shadow of pipelined BiCGStab.
 *
 * No dot product that steers the iteration needs x or g. When the products are too short to cover
 * the reductions, a thread takes those two updates out of the second sweep and runs one in each
 * shadow. That moves more data, so it is done only where the waits have room for it. The bits stay
 * the same.
 */
#ifndef PIPESTAB_DEFERRAL_H
#define PIPESTAB_DEFERRAL_H

#include "app/solver/sweep/overlap.h"

struct deferral {
    update_kernel *direction, *solution;
    bool allowed;     /* a reduction moves on under it */
    double last_pass; /* seconds, in the last shadow */
};

/* The first shadow: the product, and then g's update if this iteration is to defer. */
void overlap_and_defer(struct deferral *deferral, struct worker *worker, struct product *v);

/* x's update, if it was deferred and is still to do. */
void finish_deferred(struct deferral *deferral, struct worker *worker);

#endif
