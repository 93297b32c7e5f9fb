/* A run-time bound on the residual gap, the norm of (b - A x) - r.
 *
 * It carries bounds on the gaps of r, s, w and z through the paper's one-step recurrences, in
 * absolute values, with the paper's bounds on each iteration's rounding errors. Two departures:
 * a product's error is taken as mu ||A|| eps, without the paper's factor sqrt(N), which holds when
 * ||A|| covers both the 1-norm and the infinity norm; and the terms in the norm of M's inverse are
 * left out, since t = A m and v = A n are formed from the m and n that were actually computed. */
#ifndef PIPESTAB_GAP_BOUND_H
#define PIPESTAB_GAP_BOUND_H

#include "app/solver/spec/method.h"

struct vector_norms {
    double x, r, g, s, l, z, k, w, m, n, q, y;
};

/* With multigrid, the bound is 100 to 10,000 times the real gap. A replacement or a check is then
 * costly, since there are few iterations, and a restart loses little. So a solve to a tolerance
 * takes the gap to be this many times smaller than the bound. */
#define GAP_BOUND_EXCESS 1000

struct gap_bound {
    double r, s, w, z;
    double r_after_reset;
    double fixed_part; /* what the group update has put beyond the reach of replacement */

    struct vector_norms last;
    double last_omega;
    bool just_reset;

    bool preconditioned, grouped;
    double a_norm, product_norm, b_norm; /* product_norm is mu ||A|| */
    double group_b_norm, total_norm;     /* of the group update's two vectors */
};

struct gap_bound gap_bound_create(const struct linear_operator *a, const struct settings *settings,
                                  double b_norm);

/* `sums` are the totals of enum sum: after a replacement or a start, or after a plain iteration. */
void gap_bound_reset(struct gap_bound *f, const double *sums, bool starting);
void bound_classic_gaps(struct gap_bound *f, const double *sums, struct coefficients used);
void bound_pipelined_gaps(struct gap_bound *f, const double *sums, struct coefficients used);

/* Accounts for group_update. */
void gap_bound_group_update(struct gap_bound *f);

static inline double gap_bound_total(const struct gap_bound *bound)
{
    return bound->r + bound->fixed_part;
}

#endif
