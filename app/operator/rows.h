/* A stored matrix of which each rank holds consecutive rows, with global column numbers. */
#ifndef PIPESTAB_ROWS_H
#define PIPESTAB_ROWS_H

#include "comm/transfer.h"
#include "kernels/kernels.h"

struct rows {
    const int64_t *split; /* each rank's first row, and then the total */
    size_t count;         /* this rank's */
    struct csr csr;       /* columns rise within each row, and none comes twice */
};

static inline size_t rows_entries(const struct rows *rows)
{
    return (size_t)rows->csr.start[rows->count];
}

/* The rank whose part of the split holds the item. */
int split_owner(const struct world *world, const int64_t *split, int64_t item);

/* Collective. The split in which this rank has `count` items, or NULL on all ranks. */
int64_t *split_by_counts(const struct world *world, struct pool *pool, int64_t count,
                         struct error *error);

/* How to make one matrix from another. */
struct rule {
    const int64_t *split;
    bool transposes;
    /* On rank 0, which must then hold all rows: the old number of each new row and column. */
    const int32_t *row_of, *column_of;
    bool follows; /* keep the means to take new values from the source */
};

struct derived_rows {
    struct rows rows;
    const double *source;
    struct transfer *values; /* NULL if they do not follow, or are the source's own */
};

/* Both are collective. Where the rule changes nothing, the result shares the source's arrays. */
bool rows_derive(const struct world *world, struct pool *pool, const struct rows *source,
                 struct rule rule, struct derived_rows *derived, struct error *error);
void rows_follow(const struct derived_rows *it);

#endif
