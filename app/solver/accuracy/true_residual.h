/* The residual of a solution, recomputed from b - A x. The check stores no vector, and changes no
 * bit of the solve. */
#ifndef PIPESTAB_TRUE_RESIDUAL_H
#define PIPESTAB_TRUE_RESIDUAL_H

#include "app/solver/sweep/worker.h"

struct true_residual {
    double norm, relative; /* the norm of b - A x, and that over the norm of b */
    double gap;            /* the norm of its difference from the recursive residual r */
    struct residual_norms norms;
    double unscaled_b_norm;
    double *x;
};

/* Makes one pass over memory and one reduction. The task's `rhs` must be set. If `b_norm` is 0,
 * that norm is found too. */
struct true_residual check_true_residual(struct worker *worker, const struct task *task,
                                         double b_norm, double *x, enum reduction_kind kind);

#endif
