/* How much of a latency whole solves hide. With T(L) the time of an iteration when each of its k
 * reductions takes L longer, that is 1 - (T(L) - T(0)) / (k L). */
#ifndef PIPESTAB_HIDDEN_SHARE_H
#define PIPESTAB_HIDDEN_SHARE_H

#include "app/solver/solver.h"

enum { FEWEST_ROUNDS = 6, MOST_ROUNDS = 99 };

/* From rounds that each set a solve with the latency against the two without it on either side. */
struct hidden_share {
    double seconds, without_latency; /* the medians of T(L) and T(0) */
    /* The median, and its interval. All are NaN on too noisy a machine, and the ends with too few
     * rounds. */
    double percent, low, high;
};

/* Collective. The solver has a fixed number of iterations, and was made with some latency. */
void hidden_share_measure(struct solver *solver, double latency, int rounds,
                          struct hidden_share *share);

#endif
