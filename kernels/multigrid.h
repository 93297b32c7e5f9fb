/* The multigrid's work on one grid row. Coefficients have single precision and vectors have double,
 * so that a cycle is linear to the last digits, as the pipelined methods need. */
#ifndef PIPESTAB_MULTIGRID_H
#define PIPESTAB_MULTIGRID_H

#include "kernels/kernels.h"

/* One grid row of a level, as lines. The matrix's row for cell i is
 *
 *     (row_sum + sum of to[d]) x_i - sum of to[d] x_d,    with x_d the neighbour in direction d.
 *
 * Rounding the row sum, and not the diagonal, keeps a nearly singular matrix's smallest
 * eigenvalues. The lines along x have one entry for each face, so to[EAST] is from[WEST] + 1 and
 * the reverse. */
struct level_row {
    const float *to[DIRECTIONS];
    const float *from[DIRECTIONS]; /* the neighbours' couplings to this row's cells */
    const float *row_sum;
    const float *active; /* 1 for a cell that belongs to the coarser level, and otherwise 0 */
    const float *inverse_pivot; /* of the smoother; 0 for padding */
};

struct row_operands {
    const struct level_row *row;
    const struct level_row *ahead; /* the row whose lines are worth prefetching */
    size_t pitch;
    bool is_3d, transposed;
    const double *around[DIRECTIONS]; /* the vector's rows to the SOUTH and so on, or zeros */
};

/* Beyond the ends of the row, the first three take x to be zero. */
struct multigrid_kernels {
    /* r = b - A x. The results for the padding are finite but arbitrary. */
    void (*residual)(const struct row_operands *o, const double *b, const double *x, double *r);
    /* With A = C - L - U and the pivots D, these solve (D - L) x = in and (D - U) x = D x. */
    void (*forward)(const struct row_operands *o, const double *in, double *x);
    void (*backward)(const struct row_operands *o, double *x);

    /* Each adds to its last argument. `halved` says whether two cells along x share a coarse one.
     */
    void (*restrict_row)(size_t pitch, bool halved, const float *active, const double *fine,
                         double *coarse);
    void (*prolong_row)(size_t pitch, bool halved, const float *active, const double *coarse,
                        double *fine);
    void (*add_product)(size_t pitch, const float *couplings, const double *x, double *sum);
};

extern const struct multigrid_kernels EVERY_ISA(, multigrid_kernels);

#endif
