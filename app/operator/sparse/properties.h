/* What the solver, and the advice after a failure, need to know about a stored matrix. */
#ifndef PIPESTAB_PROPERTIES_H
#define PIPESTAB_PROPERTIES_H

#include "app/operator/sparse/rows.h"

struct matrix_properties {
    int64_t rows;
    int row_width;
    double norm;          /* the larger of the 1-norm and the infinity norm */
    double column_excess; /* that over the infinity norm, for the values that were measured */
    double diameter;      /* as in the operator */
    bool symmetric;       /* to within rounding */
    bool dominant; /* every diagonal entry is at least the sum of the others' sizes in its row */
    bool zero_diagonal, weak_diagonal; /* in some row: zero, or far below the row's largest entry */
    bool rows_sum_to_zero, columns_sum_to_zero;
};

/* What it takes to measure the columns of distributed rows again and again without allocating. */
struct column_access {
    struct column_sums {
        double sum, size;
    } * columns;             /* those that this rank's rows stand for */
    struct triplet *foreign; /* the other ranks' entries in those columns */
    double *foreign_values;
    size_t foreign_count;
    struct scatter *values; /* from the rows' values to foreign_values */
};

/* Both are collective. The access depends only on the pattern. */
bool column_access_create(const struct communicator *comm, struct pool *pool,
                          const struct rows *rows, struct column_access *access,
                          struct error *error);
struct matrix_properties properties_find(const struct communicator *comm, const struct rows *rows,
                                         const struct column_access *access);

/* The infinity norm of this rank's rows. */
double rows_infinity_norm(const struct rows *rows);

#endif
