/* The multigrid's work on one grid row. Coefficients have single precision and vectors have double,
 * so that a cycle is linear to the last digits, as the pipelined methods need. */
#ifndef PIPESTAB_MULTIGRID_H
#define PIPESTAB_MULTIGRID_H

#include "kernels/kernels.h"

/* One grid row of a level, as arrays. The matrix's row for cell i is
 *
 *     (row_sum + sum of to[d]) x_i - sum of to[d] x_d,    with x_d the neighbour in direction d.
 *
 * Rounding the row sum, and not the diagonal, keeps a nearly singular matrix's smallest
 * eigenvalues. The arrays along x have one entry for each face, so to[EAST] is from[WEST] + 1 and
 * the reverse. */
struct level_row {
    const float *to[DIRECTIONS];
    const float *from[DIRECTIONS]; /* the neighbours' couplings to this row's cells */
    const float *row_sum;
    const float *active; /* 1 for a cell that belongs to the coarser level, and otherwise 0 */
    const float *inverse_pivot; /* of the smoother; 0 for padding */
};

/* A vector's row, and its rows to the SOUTH and so on. Zeros stand in for those that do not count.
 */
struct row_neighbours {
    const double *own, *around[DIRECTIONS];
};

struct row_operands {
    const struct level_row *row;
    size_t pitch;
    bool is_3d, transposed;
    bool coarsened; /* two cells along x share a coarse one */
};

/* A = C - L - U, and D holds the pivots. Beyond the ends of the row, x counts as zero. */
struct multigrid_kernels {
    /* r = b - A x. The results for the padding are finite but arbitrary. */
    void (*residual)(const struct row_operands *o, const double *b, const struct row_neighbours *x,
                     double *r);
    /* Solves (D - L) y = b - A x for the row `out` of y. If x is NULL, it counts as zero. */
    void (*forward)(const struct row_operands *o, const double *b, const struct row_neighbours *x,
                    const struct row_neighbours *y, double *out);
    /* Solves (D - U) (x - guess) = D y for the row `out` of x, which holds y's on entry. */
    void (*backward)(const struct row_operands *o, const struct row_neighbours *x,
                     const struct row_neighbours *guess, double *out);

    /* Each adds to its last argument. The first restricts b - A x, or b alone if x is NULL. */
    void (*restrict_row)(const struct row_operands *o, const double *b,
                         const struct row_neighbours *x, double *coarse);
    void (*prolong_row)(const struct row_operands *o, const double *coarse, double *fine);
    void (*add_product)(size_t pitch, const float *couplings, const double *x, double *sum);
};

#endif
