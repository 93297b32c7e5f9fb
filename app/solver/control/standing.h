/* How far a solve has come. The cycle keeps it; stopping and monitoring read it. */
#ifndef PIPESTAB_STANDING_H
#define PIPESTAB_STANDING_H

#include "app/solver/accuracy/gap_bound.h"
#include "app/solver/sweep/worker.h"

struct standing {
    int64_t iteration;
    double b_norm, residual; /* the residual's norm is the recursive one, and not relative */
    struct gap_bound bound;
};

/* A lagging method's residual and bound are a sweep old. This brings a copy of them up to date, at
 * the price of a reduction, and overwrites the totals of the last one. */
struct standing standing_at_present(const struct standing *known, const struct method *method,
                                    struct worker *w, enum reduction_kind kind);

#endif
