/* A shadow residual that is a product of one pseudo-random factor for each axis of the grid.
 *
 * A constant stencil's transpose is Y0 + X Y1, where X acts along a row and the Ys across the rows.
 * So its j-th power takes a(x) b(y, z) to a sum of j + 1 such products, whose factors along the row
 * are the powers of X on a. This owns those factors, for one thread's layers. */
#ifndef PIPESTAB_SEPARABLE_H
#define PIPESTAB_SEPARABLE_H

#include "app/operator/operator.h"
#include "kernels/lagged.h"

struct separable {
    const struct linear_operator *a;
    int64_t first,
        count;     /* the layers that it describes: the thread's, and those that reach them */
    double *along; /* as in struct layer_shape */
    double (*weights)[ROW_WEIGHTS];
};

/* For `count` layers from `first`, counted over the whole grid. */
struct separable separable_create(struct pool *pool, const struct linear_operator *a, int64_t first,
                                  int64_t count);
void separable_generate(struct separable *shadow, uint64_t seed);

static inline const double *separable_weights(const struct separable *shadow, int64_t layer)
{
    return shadow->weights[(size_t)(layer - shadow->first) * shadow->a->layers.rows];
}

/* The factor of an axis at an index. */
static inline double separable_factor(uint64_t seed, int axis, int64_t index)
{
    return random_at(3 * seed + (uint64_t)axis, index);
}

#endif
