/* A shadow residual that is a product of one pseudo-random factor for each axis of the grid.
 *
 * A constant stencil's transpose is Y0 + X Y1, where X acts along a row and the Ys across the rows.
 * So its j-th power takes a(x) b(y, z) to a sum of j + 1 such products, whose factors along the row
 * are the powers of X on a. This owns those factors, for one thread's tile. */
#ifndef PIPESTAB_SEPARABLE_H
#define PIPESTAB_SEPARABLE_H

#include "app/operator/operator.h"
#include "kernels/methods/lagged.h"

struct separable {
    const struct linear_operator *a;
    struct rectangle rows; /* the tile's, and those of the grid that the powers carry into it */
    double *along;         /* as in struct lagged_visit */
    double (*weights)[ROW_WEIGHTS];
};

struct separable separable_create(struct pool *pool, const struct linear_operator *a,
                                  struct rectangle tile);
double separable_bytes(const struct tiling *tiling); /* for all of a rank's tiles */
void separable_generate(struct separable *shadow, uint64_t seed);

static inline const double *separable_weights(const struct separable *shadow, struct row_index row)
{
    return shadow->weights[rectangle_number(shadow->rows, row)];
}

/* The factor of an axis at an index. */
static inline double separable_factor(uint64_t seed, int axis, int64_t index)
{
    return random_at(3 * seed + (uint64_t)axis, index);
}

#endif
