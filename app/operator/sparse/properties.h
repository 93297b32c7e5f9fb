/* Finding the properties of a stored matrix. */
#ifndef PIPESTAB_PROPERTIES_H
#define PIPESTAB_PROPERTIES_H

#include "app/operator/matrix_properties.h"
#include "app/operator/sparse/rows.h"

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

/* Both are collective. The access depends only on the pattern. The second also writes the largest
 * absolute value of each row. */
bool column_access_create(const struct communicator *comm, struct pool *pool,
                          const struct rows *rows, struct column_access *access,
                          struct error *error);
struct matrix_properties properties_find(const struct communicator *comm, const struct rows *rows,
                                         const struct column_access *access, double *largest);

/* The infinity norm of this rank's rows. */
double rows_infinity_norm(const struct rows *rows);

#endif
