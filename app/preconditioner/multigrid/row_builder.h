/* Writing a level's matrix, one grid row after another. The caller fills in the builder's arrays,
 * and the builder stores those that differ from their neighbours'; see array_store.h. */
#ifndef PIPESTAB_MULTIGRID_ROW_BUILDER_H
#define PIPESTAB_MULTIGRID_ROW_BUILDER_H

#include "app/preconditioner/multigrid/level.h"

/* The builder takes this many of the thread's scratch arrays, from the first on. */
enum { BUILDER_ARRAYS = 15 };

struct row_builder {
    /* The next row, as in struct level_row. Write only the entries of its cells. */
    float *to[DIRECTIONS], *from[DIRECTIONS], *row_sum;
    size_t next_row, end; /* it runs through this thread's range of the rows */

    struct level *level;
    size_t begin;
    const struct multigrid_thread *thread;
    char *next[PIVOT_COEFFICIENTS];
    float *active, *strength[3];
};

/* What the rows of a level add up to. An axis's strength is its couplings' share of the diagonal.
 */
struct level_sums {
    double strength[3], coefficient_bytes;
};

struct row_builder builder_begin(struct level *level, const struct multigrid_thread *thread);
void builder_store_row(struct row_builder *builder);
struct level_sums builder_end(const struct row_builder *builder);

#endif
