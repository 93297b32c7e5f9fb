/* A stored matrix of which each rank holds consecutive rows, with global column numbers. */
#ifndef PIPESTAB_ROWS_H
#define PIPESTAB_ROWS_H

#include "comm/scatter.h"
#include "kernels/kernels.h"

struct rows {
    const int64_t *ranges; /* each rank's first row, and then the total */
    size_t count;          /* this rank's */
    struct csr csr;        /* columns rise within each row, and none comes twice */
};

static inline size_t rows_entries(const struct rows *rows)
{
    return (size_t)rows->csr.start[rows->count];
}

/* The entry of one of this rank's rows in a column, or 0. */
double rows_entry(const struct rows *rows, int64_t row, int64_t column);

/* The rank whose range holds the item. */
int range_owner(const struct communicator *comm, const int64_t *ranges, int64_t item);

/* Gathers the ranges from each rank's count of items. This is collective, and fails with NULL on
 * all ranks. */
int64_t *ranges_from_counts(const struct communicator *comm, struct pool *pool, int64_t count,
                            struct error *error);

/* How to derive one distributed matrix from another: with new ranges, transposed, or permuted. */
struct redistribution {
    const int64_t *ranges;
    bool transposes;
    /* On rank 0, which must then hold all rows: the old number of each new row and column. */
    const int32_t *row_of, *column_of;
    bool updatable; /* keep the means to take new values from the source */
};

struct redistributed_rows {
    struct rows rows;
    const double *source;
    struct scatter *values; /* NULL if it is not updatable, or shares the source's values */
};

/* Both are collective. If the redistribution changes nothing, the result shares the source's
 * arrays. */
bool rows_redistribute(const struct communicator *comm, struct pool *pool,
                       const struct rows *source, struct redistribution redistribution,
                       struct redistributed_rows *result, struct error *error);
void rows_update_values(const struct redistributed_rows *result);

#endif
