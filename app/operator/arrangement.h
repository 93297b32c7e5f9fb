/* In which order, and on which ranks, a whole matrix's rows should lie. The file's own order stays
 * unless another is clearly better, since it decides what an incomplete factorisation is. */
#ifndef PIPESTAB_ARRANGEMENT_H
#define PIPESTAB_ARRANGEMENT_H

#include "app/operator/csr_operator.h"

struct wishes {
    struct cut cut;
    bool match;     /* move rows so that the diagonal is large */
    bool reorder;   /* renumber where that narrows the band or shrinks the halo */
    bool any_order; /* no factorisation depends on it, so even out the rows of each slice too */
};

struct arrangement {
    int32_t *row_of, *column_of; /* the old number of each new one; both NULL if none has moved */
    bool matched, banded, partitioned, lacks_partitioner;
};

/* On the rank that has all rows. `split` has room for `world_size` ranks. */
bool arrange(struct pool *pool, const struct rows *whole, struct wishes wishes, int world_size,
             int64_t *split, struct arrangement *arrangement);

#endif
