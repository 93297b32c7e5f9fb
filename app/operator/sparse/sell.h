/* From a rank's rows to the sell that the kernels read. */
#ifndef PIPESTAB_SELL_H
#define PIPESTAB_SELL_H

#include "app/operator/sparse/rows.h"

/* Which element each global column has: the rank's own come first, and then the ghosts. */
struct numbering {
    int64_t first;
    size_t rows, length;
    const int32_t *ghosts; /* rising */
    size_t ghost_count;
};

size_t local_index_of(const struct numbering *numbering, int32_t column);

/* The steps that sell of these rows take, each of LANES entries. */
size_t sell_steps(const struct rows *rows);

/* Returns their bytes. The values are left for sell_fill, which can also put in new ones. */
double sell_create(struct pool *pool, const struct rows *rows, const struct numbering *numbering,
                   struct sell_matrix *sell);
void sell_fill(const struct sell_matrix *sell, const struct rows *rows, size_t begin, size_t end);

#endif
