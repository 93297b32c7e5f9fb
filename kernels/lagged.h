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

/* In two passes, with stored f_j. */
enum { LAG_HALF, LAG_STEP };
extern update_table EVERY_ISA(, lagged_updates);

/* ---- In one pass, for a constant stencil, with no f_j stored ---- */

/* Along one row of the grid, f_j is the sum over k <= j of weight[j (j + 1) / 2 + k] along[k]. */
enum { POWERS = MOMENTS + 1, ROW_WEIGHTS = POWERS * (POWERS + 1) / 2 };

/* A layer is a row in 2D and a plane in 3D. */
struct layer_shape {
    const struct stencil_rows *stencil;
    size_t rows;
    const double *along; /* for each LANES elements of a row, the POWERS vectors' values there */
};

/* The first half on one layer: q from r and three layers of p, and p - omega s into `rest`. */
struct half_layer {
    const double *p[3], *r;
    double *q, *rest;
};

/* The second half on one layer, from three layers of q. */
struct step_layer {
    const double *q[3], *weights; /* ROW_WEIGHTS for each row */
    double *x, *r, *p;
};

/* Either may be NULL. With both, `half` is the layer after `step`, and its `rest` is its r. Unless
 * the stencil has corners they then share one loop, and the new q must take the oldest one's place.
 */
typedef void layer_kernel(const struct layer_shape *shape, const struct operands *o,
                          const struct half_layer *half, const struct step_layer *step,
                          struct lanes *sums);
layer_kernel EVERY_ISA(, lagged_layer);

#endif
