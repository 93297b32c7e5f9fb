/* Leaving out the last applications of the preconditioner, where a solve takes only a few.
 *
 * BiCGStab may meet its target halfway through an iteration, and then does not need the second
 * application. The pipelined method also applies the preconditioner half an iteration before it
 * needs the result. These functions predict from the rate of convergence that the end is near, and
 * then test it. A wrong prediction costs a reduction, or its overlap, and changes no iterate. */
#ifndef PIPESTAB_LAST_ITERATION_H
#define PIPESTAB_LAST_ITERATION_H

#include "app/solver/control/krylov.h"

/* Whether the present iteration is likely to meet the target halfway. */
bool expects_to_end_halfway(const struct krylov *krylov);

/* Computes q = r - alpha s in `q`, which may be `s`. If q meets the target, it becomes r and the
 * iteration is recorded. The caller must then add alpha g to x. */
bool ends_halfway(struct krylov *krylov, const double *s, double *q);

/* Like `overlap`, but the product is postponed if the solve is likely to end before it is used. */
void overlap_unless_last(struct krylov *krylov, struct product *product);

/* Call this with omega in place. Returns whether the coming residual will meet the target. Then x
 * and r do not depend on the postponed product, which is left out. */
bool predicts_convergence(struct krylov *krylov, struct product *product);

/* Counts an iteration that has met the target without its closing reduction. Only a restart can
 * follow it. */
void record_last_iteration(struct krylov *krylov, double residual);

#endif
