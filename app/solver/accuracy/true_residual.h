/* The residual of a solution, recomputed. It stores no vector and changes no bit of the solve. */
#ifndef PIPESTAB_TRUE_RESIDUAL_H
#define PIPESTAB_TRUE_RESIDUAL_H

#include "app/solver/sweep/worker.h"

/* The norms of b - A x and of its distance from r, and the x that they belong to. */
struct true_residual {
    double true_residual, gap;
    const double *x;
};

struct true_residual check_true_residual(struct worker *worker, const double *b, double *x,
                                         enum reduction_kind kind);

/* The norm of the operands' b - A x over that of b, with the rows under each set of weights; or
 * `plain` for a set that is NULL. It is off the clock. */
void check_weighted_residuals(struct worker *worker, const double *b,
                              const double *const weights[2], double plain, double ratios[2]);

#endif
