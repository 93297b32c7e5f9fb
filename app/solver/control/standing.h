/* How far a solve has come. The cycle keeps it; stopping and monitoring read it. */
#ifndef PIPESTAB_STANDING_H
#define PIPESTAB_STANDING_H

#include "app/solver/accuracy/gap_bound.h"

struct standing {
    int64_t iteration;
    double b_norm, residual; /* the residual's norm is the recursive one, and not relative */
    struct gap_bound bound;
};

#endif
