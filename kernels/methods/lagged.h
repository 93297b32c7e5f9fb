/* The sweep of lagged BiCGStab, which knows its three scalars beforehand:
 *
 *   s = A g    q = r - alpha s    x += alpha g + omega u    r = q - omega y
 *   y = A u                                                 p = r + beta (p - omega s)
 *
 * It sums (q, y), (y, y), the squares for the gap's bound, and the moments of the new r and p.
 * Between its two halves r holds p - omega s, so s is never stored. */
#ifndef PIPESTAB_LAGGED_H
#define PIPESTAB_LAGGED_H

#include "kernels/methods/visit.h"

/* The moment (f_j, r) is at SUM_M + j for j = 0 ... 3, and (f_j, p) is at SUM_N + j for j = 1
 * ... 4. */
enum { MOMENTS = 4, SUM_M = OWN_SUMS - 2 * MOMENTS, SUM_N = SUM_M + MOMENTS - 1 };

/* The method's own vectors where it makes two passes: q, and from LAGGED_F on the f_j, which are
 * the transpose of A/M applied j times to r0. */
enum { LAGGED_Q, LAGGED_F };

/* ---- In one pass, for a constant stencil, with no f_j stored ---- */

/* Along one row of the grid, f_j is the sum over k <= j of weight[j (j + 1) / 2 + k] along[k]. */
enum { POWERS = MOMENTS + 1, ROW_WEIGHTS = POWERS * (POWERS + 1) / 2 };

/* A unit's values are its row of p. The first half makes q in its scratch, and the second half is
 * the step. A ghost row's scratch holds its r beforehand. The kernel makes each first half before
 * the steps that need it. */
struct lagged_visit {
    struct visit steps;
    const int *halves; /* indices of units, in rising order */
    int half_count;
    bool halves_are_ghosts;
    const double *along; /* for each LANES elements of a row, the POWERS vectors' values there */
    const double *const *weights; /* by unit */
};

#endif
