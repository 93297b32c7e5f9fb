#include "app/solver/lagged/separable.h"

static struct rectangle rows_that_reach(const struct tiling *tiling, struct rectangle tile)
{
    struct rectangle rows = rectangle_widened(tile, MOMENTS);
    for (int axis = 0; axis < 2; axis++) {
        const int64_t first = -tiling->first[axis], end = first + tiling->total[axis];
        rows.first[axis] = rows.first[axis] > first ? rows.first[axis] : first;
        rows.end[axis] = rows.end[axis] < end ? rows.end[axis] : end;
    }
    return rows;
}

struct separable separable_create(struct pool *pool, const struct linear_operator *a,
                                  struct rectangle tile)
{
    struct separable shadow = {a, .rows = rows_that_reach(&a->tiling, tile)};
    POOL_ALLOC(pool, shadow.along, POWERS * a->tiling.pitch);
    POOL_ALLOC(pool, shadow.weights, rectangle_rows(shadow.rows));
    return shadow;
}

double separable_bytes(const struct tiling *tiling)
{
    size_t numbers = 0;
    for (int thread = 0; thread < tiling->threads[0] * tiling->threads[1]; thread++)
        numbers +=
            POWERS * tiling->pitch +
            ROW_WEIGHTS * rectangle_rows(rows_that_reach(tiling, tiling_tile(tiling, thread)));
    return (double)numbers * sizeof(double);
}

static double *along_at(const struct separable *shadow, int power, size_t x)
{
    return shadow->along + (x / LANES * POWERS + (size_t)power) * LANES + x % LANES;
}

static void generate_along(struct separable *shadow, uint64_t seed, double west, double east)
{
    const size_t points = shadow->a->tiling.points;
    for (size_t x = 0; x < points; x++)
        *along_at(shadow, 0, x) = separable_factor(seed, 0, (int64_t)x);
    for (int k = 1; k < POWERS; k++)
        for (size_t x = 0; x < points; x++)
            *along_at(shadow, k, x) = (x > 0 ? west * *along_at(shadow, k - 1, x - 1) : 0) +
                                      (x + 1 < points ? east * *along_at(shadow, k - 1, x + 1) : 0);
}

/* An operator across the rows: its weights on a row itself, and on those around it. */
struct across {
    double own, south, north, behind, ahead;
};

static double apply_across(const struct separable *shadow, struct across a, size_t row, int which)
{
    const size_t rows = (size_t)(shadow->rows.end[0] - shadow->rows.first[0]), y = row % rows;
    double(*w)[ROW_WEIGHTS] = shadow->weights;
    return a.own * w[row][which] + (y > 0 ? a.south * w[row - 1][which] : 0) +
           (y + 1 < rows ? a.north * w[row + 1][which] : 0) +
           (row >= rows ? a.behind * w[row - rows][which] : 0) +
           (row + rows < rectangle_rows(shadow->rows) ? a.ahead * w[row + rows][which] : 0);
}

void separable_generate(struct separable *shadow, uint64_t seed)
{
    const enum stencil_shape shape = shadow->a->fusable_rows->shape;
    const bool is_3d = shape == STENCIL_7_POINT, corners = shape == STENCIL_9_POINT;
    const struct stencil_weights a = transposed_weights(shadow->a->fusable_rows->weight);
    const struct across y0 = {a.centre, a.south, a.north, is_3d ? a.below : a.south,
                              is_3d ? a.above : a.north};
    const struct across y1 = {corners ? a.west : 1, 0, 0, a.south_corner, a.north_corner};
    generate_along(shadow, seed, corners ? 1 : a.west, corners ? 1 : a.east);

    const size_t all = rectangle_rows(shadow->rows);
    const int64_t *first = shadow->a->tiling.first;
    for (size_t number = 0; number < all; number++) {
        const struct row_index row = rectangle_row(shadow->rows, number);
        shadow->weights[number][0] = separable_factor(seed, is_3d ? 2 : 1, first[1] + row.at[1]) *
                                     (is_3d ? separable_factor(seed, 1, first[0] + row.at[0]) : 1);
    }
    for (int j = 1, last = 0; j < POWERS; last += j++)
        for (size_t row = 0; row < all; row++)
            for (int k = 0; k <= j; k++)
                shadow->weights[row][last + j + k] =
                    (k < j ? apply_across(shadow, y0, row, last + k) : 0) +
                    (k > 0 ? apply_across(shadow, y1, row, last + k - 1) : 0);
}
