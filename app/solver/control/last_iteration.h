/* A pipelined method applies the preconditioner half an iteration before it needs the result, so
 * its last two applications are wasted. That matters where a solve takes only a few iterations.
 * These functions foresee the last iteration, and leave that work out. */
#ifndef PIPESTAB_LAST_ITERATION_H
#define PIPESTAB_LAST_ITERATION_H

#include "app/solver/control/krylov.h"

/* Like `overlap`, but if this iteration is likely to be the last, the product is postponed. */
void overlap_unless_last(struct krylov *krylov, struct product *product);

/* Call this with omega in place. If the coming residual will meet the target, then x and r do not
 * depend on the postponed product, which is left out, and only a restart can follow. */
void foresee_residual(struct krylov *krylov, struct product *product);

#endif
