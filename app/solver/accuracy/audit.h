/* The residual of a solution, recomputed. It stores no vector and changes no bit of the solve. */
#ifndef PIPESTAB_AUDIT_H
#define PIPESTAB_AUDIT_H

#include "app/solver/sweep/worker.h"

/* The norms of b - A x and of its distance from r, and the x that they belong to. */
struct audit {
    double true_residual, gap;
    const double *x;
};

struct audit audit_solution(struct worker *w, const double *b, double *x, enum reduction_kind kind);

/* The norm of the operands' b - A x over that of b, with the rows under each set of weights; or
 * `plain` for a set that is NULL. It is off the clock. */
void audit_weighted(struct worker *w, const double *b, const double *const weights[2], double plain,
                    double ratios[2]);

#endif
