/* How far a solve has come. krylov.c updates it, and stopping and monitoring read it. */
#ifndef PIPESTAB_ITERATION_STATE_H
#define PIPESTAB_ITERATION_STATE_H

#include "app/solver/accuracy/gap_bound.h"
#include "app/solver/sweep/worker.h"

struct iteration_state {
    int64_t iteration;
    double b_norm;   /* 1 if b is zero */
    double residual; /* the norm of the recursive residual, not relative to b */
    struct gap_bound bound;
};

/* A lagging method's residual and gap bound are one sweep old. This returns a copy that is up to
 * date. It costs such a method a reduction, which overwrites the totals of the last one. */
struct iteration_state current_iteration_state(const struct iteration_state *known,
                                               const struct method *method, struct worker *worker,
                                               enum reduction_kind kind);

#endif
