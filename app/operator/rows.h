/* A stored matrix of which each rank holds consecutive rows, with global column numbers. */
#ifndef PIPESTAB_ROWS_H
#define PIPESTAB_ROWS_H

#include "comm/world.h"
#include "kernels/kernels.h"

struct rows {
    const int64_t *split; /* each rank's first row, and then the total */
    size_t count;         /* this rank's */
    struct csr csr;       /* columns rise within each row, and none comes twice */
};

/* The rank that holds a row. */
int rows_owner(const struct world *world, const int64_t *split, int64_t row);

/* Collective. The transpose has the same split. */
bool rows_transpose(const struct world *world, struct pool *pool, const struct rows *rows,
                    struct rows *transposed, struct error *error);

#endif
