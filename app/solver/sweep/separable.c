#include "app/solver/sweep/separable.h"

struct separable separable_create(struct pool *pool, const struct linear_operator *a, int64_t first,
                                  int64_t count)
{
    const int64_t from = first > MOMENTS ? first - MOMENTS : 0, until = first + count + MOMENTS;
    struct separable it = {a, from,
                           .count = (until < a->layers.total ? until : a->layers.total) - from};
    TAKE(pool, it.along, POWERS * a->plain_rows->pitch);
    TAKE(pool, it.weights, (size_t)it.count * a->layers.rows);
    return it;
}

static double *along_at(const struct separable *it, int power, size_t x)
{
    return it->along + (x / LANES * POWERS + (size_t)power) * LANES + x % LANES;
}

static void draw_along(struct separable *it, uint64_t seed, double west, double east)
{
    const size_t points = it->a->layers.points;
    for (size_t x = 0; x < points; x++)
        *along_at(it, 0, x) = separable_factor(seed, 0, (int64_t)x);
    for (int k = 1; k < POWERS; k++)
        for (size_t x = 0; x < points; x++)
            *along_at(it, k, x) = (x > 0 ? west * *along_at(it, k - 1, x - 1) : 0) +
                                  (x + 1 < points ? east * *along_at(it, k - 1, x + 1) : 0);
}

/* An operator across the rows: its weights on a row itself, and on those around it. */
struct across {
    double own, south, north, behind, ahead;
};

static double apply_across(const struct separable *it, struct across a, size_t row, int which)
{
    const size_t rows = it->a->layers.rows, y = row % rows;
    double(*w)[ROW_WEIGHTS] = it->weights;
    return a.own * w[row][which] + (y > 0 ? a.south * w[row - 1][which] : 0) +
           (y + 1 < rows ? a.north * w[row + 1][which] : 0) +
           (row >= rows ? a.behind * w[row - rows][which] : 0) +
           (row + rows < (size_t)it->count * rows ? a.ahead * w[row + rows][which] : 0);
}

void separable_draw(struct separable *it, uint64_t seed)
{
    const enum stencil_shape shape = it->a->plain_rows->shape;
    const bool solid = shape == STENCIL_7_POINT, corners = shape == STENCIL_9_POINT;
    const struct stencil_weights a = mirrored(it->a->plain_rows->weight);
    const struct across y0 = {a.centre, a.south, a.north, solid ? a.below : a.south,
                              solid ? a.above : a.north};
    const struct across y1 = {corners ? a.west : 1, 0, 0, a.south_corner, a.north_corner};
    draw_along(it, seed, corners ? 1 : a.west, corners ? 1 : a.east);

    const size_t rows = it->a->layers.rows, all = (size_t)it->count * rows;
    for (size_t row = 0; row < all; row++)
        it->weights[row][0] =
            separable_factor(seed, solid ? 2 : 1, it->first + (int64_t)(row / rows)) *
            (solid ? separable_factor(seed, 1, (int64_t)(row % rows)) : 1);
    for (int j = 1, last = 0; j < POWERS; last += j++)
        for (size_t row = 0; row < all; row++)
            for (int k = 0; k <= j; k++)
                it->weights[row][last + j + k] =
                    (k < j ? apply_across(it, y0, row, last + k) : 0) +
                    (k > 0 ? apply_across(it, y1, row, last + k - 1) : 0);
}
