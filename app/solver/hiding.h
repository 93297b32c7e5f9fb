/* How much of a latency whole solves hide. With T(L) the time of an iteration when each of its k
 * reductions takes L longer, that is 1 - (T(L) - T(0)) / (k L). */
#ifndef PIPESTAB_HIDING_H
#define PIPESTAB_HIDING_H

#include "app/solver/solver.h"

enum { FEWEST_ROUNDS = 6, MOST_ROUNDS = 99 };

/* From rounds that each set a solve with the latency against the two without it on either side. */
struct hiding {
    double seconds, unhindered; /* the medians of T(L) and T(0) */
    double percent, low, high;  /* the median, and its interval; NaN with too few rounds */
};

/* Collective. The solver has a fixed number of iterations, and was made with some latency. */
bool hiding_measure(struct solver *solver, double latency, int rounds, struct hiding *hiding,
                    struct error *error);

#endif
