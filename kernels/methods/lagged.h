/* The sweep of lagged BiCGStab, which knows its three scalars beforehand:
 *
 *   s = A g    q = r - alpha s    x += alpha g + omega u    r = q - omega y
 *   y = A u                                                 p = r + beta (p - omega s)
 *
 * It sums (q, y), (y, y), the squares for the gap's bound, and the moments of the new r and p.
 * Between its two halves r holds p - omega s, so s is never stored. */
#ifndef PIPESTAB_LAGGED_H
#define PIPESTAB_LAGGED_H

#include "kernels/kernels.h"

/* The moment (f_j, r) is at SUM_M + j for j = 0 ... 3, and (f_j, p) is at SUM_N + j for j = 1
 * ... 4. */
enum { MOMENTS = 4, SUM_M = OWN_SUMS - 2 * MOMENTS, SUM_N = SUM_M + MOMENTS - 1 };

/* ---- In one pass, for a constant stencil, with no f_j stored ---- */

/* Along one row of the grid, f_j is the sum over k <= j of weight[j (j + 1) / 2 + k] along[k]. */
enum { POWERS = MOMENTS + 1, ROW_WEIGHTS = POWERS * (POWERS + 1) / 2 };

struct row_shape {
    const struct stencil_rows *stencil;
    const double *along; /* for each LANES elements of a row, the POWERS vectors' values there */
};

/* Behind and ahead lie along the grid's last axis. South and north are used only in 3D. */
enum { ROW_HERE, ROW_SOUTH, ROW_NORTH, ROW_BEHIND, ROW_AHEAD, NEIGHBOURING_ROWS };

/* The first half on one row: q from r and the rows of p, and p - omega s into `rest`. */
struct row_half {
    const double *p[NEIGHBOURING_ROWS], *r;
    double *q, *rest;
};

/* The second half on one row, from the rows of q. */
struct row_step {
    const double *q[NEIGHBOURING_ROWS], *weights;
    double *x, *r, *p;
};

/* Either part may be all NULL. With both, the half is on the row ahead, and its `rest` is its r. */
struct row_task {
    struct row_half half;
    struct row_step step;
};

#endif
