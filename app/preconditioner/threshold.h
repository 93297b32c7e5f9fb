/* Threshold LU with pivoting by columns, row by row (Saad's ILUTP). With no threshold it is exact.
 * SuperLU has such a routine, but prints and ends the process when memory runs out. */
#ifndef PIPESTAB_THRESHOLD_H
#define PIPESTAB_THRESHOLD_H

#include "app/operator/sparse/sparse_matrix.h"
#include "app/preconditioner/factors.h"

/* What stands in for a pivot that is too small to be anything but rounding error. */
double usable_pivot(double pivot, double largest_in_row);

/* Factorises a matrix that is scaled to entries of at most 1, with its rows in the order `row_at`.
 * `column_at` is the order of columns to start from, and ends as the one that pivoting made. Fails
 * if the factors outgrow the options' bytes. f's rows and inverse_pivot must be set. */
bool threshold_factorise(struct pool *pool, struct pool *scratch,
                         const struct sparse_matrix *matrix, const int32_t *row_at,
                         int32_t *column_at, struct precond_options options, struct factors *f,
                         struct error *error);

#endif
