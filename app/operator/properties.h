/* What the solver, and the advice after a failure, need to know about a stored matrix. */
#ifndef PIPESTAB_PROPERTIES_H
#define PIPESTAB_PROPERTIES_H

#include "app/operator/rows.h"

struct matrix_properties {
    int64_t rows;
    int row_width;
    double norm;          /* the larger of the 1-norm and the infinity norm */
    double column_excess; /* that over the infinity norm, for the values that were surveyed */
    double diameter;      /* as in the operator */
    bool symmetric;       /* to within rounding */
    bool zero_diagonal, weak_diagonal; /* in some row: zero, or far below the row's largest entry */
    bool rows_sum_to_zero, columns_sum_to_zero;
};

/* Collective. */
bool properties_find(const struct communicator *comm, const struct rows *rows,
                     struct matrix_properties *properties, struct error *error);

/* The infinity norm of this rank's rows. */
double rows_infinity_norm(const struct rows *rows);

#endif
