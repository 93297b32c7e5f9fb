/* In which order, and on which ranks, a whole matrix's rows should lie. The file's own order stays
 * unless another is clearly better, since it decides what an incomplete factorisation is. */
#ifndef PIPESTAB_ORDERING_H
#define PIPESTAB_ORDERING_H

#include "app/operator/sparse/csr_operator.h"

struct ordering_options {
    struct decomposition decomposition;
    bool match;     /* move rows so that the diagonal is large */
    bool reorder;   /* renumber where that narrows the band or shrinks the halo */
    bool any_order; /* no factorisation depends on it, so even out the rows of each chunk too */
};

struct ordering {
    int32_t *row_of, *column_of; /* the old number of each new one; both NULL if none has moved */
    bool matched, banded, partitioned, lacks_partitioner;
};

/* On the rank that has all rows. `ranges` has room for `rank_count` ranks. */
bool ordering_find(struct pool *pool, const struct rows *whole, struct ordering_options options,
                   int rank_count, int64_t *ranges, struct ordering *ordering);

#endif
