/* The order of rows that makes the product of the diagonal's sizes largest, and the scaling under
 * which that diagonal is 1 and nothing else is larger (Olschowka and Neumaier; Duff and Koster).
 * SuperLU would do this with MC64, which is not free, and which Debian therefore leaves out. */
#ifndef PIPESTAB_MATCHING_H
#define PIPESTAB_MATCHING_H

#include "app/operator/sparse/sparse_matrix.h"

struct matching {
    int32_t *row_of; /* the row for each column. Those that no entry can pair are paired anyhow */
    double *row_scale, *column_scale;
};

/* False if the pool is exhausted. */
bool matching_find(struct pool *pool, const struct sparse_matrix *matrix,
                   struct matching *matching);

#endif
