/* The blocks that one thread works on, and what it must know about their edges. It owns the
 * buffers and the notes that sweeps keep on those blocks. */
#ifndef PIPESTAB_RANGE_H
#define PIPESTAB_RANGE_H

#include "app/operator/operator.h"

struct edge {
    bool imports;     /* its rows read another thread's elements */
    bool exports;     /* another thread or rank reads its elements */
    bool is_boundary; /* it imports, exports or reads ghosts, so a sweep needs the halo for it */
};

enum { PRODUCT_SLOTS = 3 }; /* two for the method, one for everything else */

struct thread_range {
    const struct block *blocks;
    struct edge *edges;
    int first, count; /* among the operator's blocks, unless the grid is tiled */

    /* The same elements. There is one span, unless a tile has only a part of each plane. */
    struct span *spans;
    int span_count;
    size_t length;
    struct rectangle tile; /* its rows, if the grid is tiled */

    int reach; /* no block reads one that is further away than this */

    size_t buffer_length; /* the longest block */
    double
        *buffers;  /* one for the current product, then a ring of reach + 1 for the previous one */
    double *zeros; /* one more, never written */
    unsigned char *states[PRODUCT_SLOTS]; /* of each block of a product */
    bool *swapped; /* in which blocks two partner products lie in each other's vector */
};

struct thread_range range_create(struct pool *pool, const struct linear_operator *a, int threads,
                                 int index);

#define FOR_EACH_SPAN(each, range)                                                                 \
    for (const struct span *(each) = (range).spans; (each) < (range).spans + (range).span_count;   \
         (each)++)

/* The block that a sweep in this direction visits at this step. */
static inline int block_at(const struct thread_range *range, bool backward, int step)
{
    return backward ? range->count - 1 - step : step;
}

#endif
