/* How far a solve has come. The cycle keeps it; stopping and monitoring read it. */
#ifndef PIPESTAB_ITERATION_STATE_H
#define PIPESTAB_ITERATION_STATE_H

#include "app/solver/accuracy/gap_bound.h"
#include "app/solver/sweep/worker.h"

struct iteration_state {
    int64_t iteration;
    double b_norm, residual; /* the residual's norm is the recursive one, and not relative */
    struct gap_bound bound;
};

/* A lagging method's residual and bound are a sweep old. This brings a copy of them up to date, at
 * the price of a reduction, and overwrites the totals of the last one. */
struct iteration_state current_iteration_state(const struct iteration_state *known,
                                               const struct method *method, struct worker *worker,
                                               enum reduction_kind kind);

#endif
