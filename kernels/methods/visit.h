/* The work that one stage of a trailing sweep gives to a kernel. */
#ifndef PIPESTAB_VISIT_H
#define PIPESTAB_VISIT_H

#include "kernels/kernels.h"

/* One row of a constant stencil's grid, or one block of any other operator. */
struct unit {
    size_t begin, length; /* A row leaves out a last line that has only padding. */
    double *scratch;      /* for what one stage leaves to a later one */
    const double
        *values; /* if set, a stencil reads this row in place of a vector's, such as zeros */
};

struct visit {
    const struct unit *units;
    const int *which; /* the indices of the units to visit, in rising order */
    int count;
    struct lanes *sums;

    /* With a stencil, the rows beside a row are `layer` units away along the grid's last axis, and
     * in 3D one unit away along y. */
    const struct stencil_rows *stencil;
    int layer;
    const struct sell_matrix *sell;
    bool stores_products;
    bool prefetches; /* as the vectors do not fit in the cache */
    ptrdiff_t ahead; /* from this visit's elements to those that its sweep reaches next */
};

static inline const struct unit *visited_unit(const struct visit *visit, int k)
{
    return &visit->units[visit->which[k]];
}

#endif
