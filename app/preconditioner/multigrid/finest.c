#include "app/preconditioner/multigrid/finest.h"

#include <float.h>
#include <math.h>

#include "app/operator/grid/coefficient_field.h"

/* A sum this small beside the diagonal is the rounding error of a row that sums to zero. */
static const double ROUNDING = 8 * DBL_EPSILON;

static float rounded_row_sum(double sum, double centre)
{
    return (float)(fabs(sum) > ROUNDING * fabs(centre) ? sum : 0);
}

static void convert_array(size_t count, const double *array, double factor, float *restrict out)
{
    for (size_t x = 0; x < count; x++)
        out[x] = (float)(factor * array[x]);
}

static void sum_row(size_t count, struct coefficient_row row, double sign, float *restrict row_sum)
{
    for (size_t x = 0; x < count; x++) {
        double sum = row.centre[x];
        for (int d = 0; d < DIRECTIONS; d++)
            sum += row.neighbour[d][x];
        row_sum[x] = rounded_row_sum(sign * sum, row.centre[x]);
    }
}

static void convert_row(const struct coefficient_row *row, const struct coefficient_row *column,
                        double sign, struct row_builder *builder)
{
    const size_t nx = builder->level->size[0];
    for (int d = 0; d < level_directions(builder->level); d += d == WEST ? 2 : 1) {
        convert_array(nx, row->neighbour[d], -sign, builder->to[d]);
        convert_array(nx, column->neighbour[d], -sign, builder->from[d]);
    }
    sum_row(nx, *row, sign, builder->row_sum);
    for (int side = WEST; side <= EAST; side++) {
        const size_t x = side == WEST ? 0 : nx - 1;
        double sum = row->centre[x] + (x == 0 ? row->beyond[WEST] : 0) +
                     (x == nx - 1 ? row->beyond[EAST] : 0);
        for (int d = 0; d < DIRECTIONS; d++)
            sum += row->neighbour[d][x];
        builder->row_sum[x] = rounded_row_sum(sign * sum, row->centre[x]);
        builder->to[side][x] = (float)(-sign * row->beyond[side]);
        builder->from[side][x] = (float)(-sign * column->beyond[side]);
    }
}

/* The element that holds a cell's neighbour. Beyond a wall any will do, as the coefficient is 0. */
static size_t element_beside(const struct stencil_layout *layout, struct row_position row, size_t x,
                             int d)
{
    if (d > EAST)
        return row_across(layout, row.at[1], row.at[2], d) + x;
    if (x == (d == WEST ? 0 : layout->nx - 1))
        return layout->ghosts[0][d] + row.number;
    return row.number * layout->pitch + (d == WEST ? x - 1 : x + 1);
}

static void convert_scaled_row(const struct linear_operator *a, struct scaling scaling, double sign,
                               struct row_builder *builder)
{
    const struct row_position position = row_numbered(builder->level, builder->next_row);
    const struct coefficient_row *row = &a->coefficients[position.number],
                                 *column = &a->transposed->coefficients[position.number];
    for (size_t x = 0; x < a->layout->nx; x++) {
        const double own = sign * scaling.factors[position.number * a->layout->pitch + x];
        double sum = own * row->centre[x];
        for (int d = 0; d < DIRECTIONS; d++) {
            const double other = sign * scaling.factors[element_beside(a->layout, position, x, d)];
            const double to =
                coefficient_at(row, a->layout->nx, x, d) * (scaling.of_columns ? other : own);
            builder->to[d][x] = (float)-to;
            builder->from[d][x] = (float)(-coefficient_at(column, a->layout->nx, x, d) *
                                          (scaling.of_columns ? own : other));
            sum += to;
        }
        /* The factors have rounding errors of their own. */
        builder->row_sum[x] = rounded_row_sum(sum, 1000 * own * row->centre[x]);
    }
}

/* The directions in which the row's cell x lies on the grid's boundary, as bits. */
static unsigned walls_at(const struct level *level, struct row_position row, size_t x)
{
    unsigned walls = 0;
    row.at[0] = x;
    for (int d = 0; d < DIRECTIONS; d++)
        walls |= (unsigned)(level->box.first[d / 2] + (int64_t)row.at[d / 2] ==
                            (d % 2 ? level->grid[d / 2] - 1 : 0))
                 << d;
    return walls;
}

/* The collapsed form of a constant stencil, as in wide_row.h. */
static struct stencil_weights without_corners(struct stencil_weights a, double sign)
{
    double *const faces[] = {&a.west, &a.east, &a.south, &a.north};
    const double across = a.south_corner + a.north_corner,
                 corners[] = {across, across, 2 * a.south_corner, 2 * a.north_corner};
    a.centre += 2 * across;
    for (int d = 0; (a.south_corner != 0 || a.north_corner != 0) && d < 4; d++) {
        const double collapsed = sign * fmin(0, sign * (*faces[d] + corners[d]));
        a.centre += *faces[d] - collapsed;
        *faces[d] = collapsed;
    }
    return a;
}

/* Collapsing a symmetric matrix may give two neighbours different weights for their common face. */
static void symmetrise_row(struct row_builder *builder)
{
    for (int d = 0; d < level_directions(builder->level); d++)
        for (size_t x = 0; x < builder->level->size[0]; x++)
            builder->to[d][x] = builder->from[d][x] = (builder->to[d][x] + builder->from[d][x]) / 2;
}

static void fill_constant_row(struct stencil_weights a, double sign, struct row_position row,
                              struct row_builder *builder)
{
    const double weight[DIRECTIONS] = {a.west, a.east, a.south, a.north, a.below, a.above};
    for (size_t x = 0; x < builder->level->size[0]; x++) {
        const unsigned walls = walls_at(builder->level, row, x);
        double sum = a.centre;
        for (int d = 0; d < DIRECTIONS; d++) {
            const bool is_wall = walls >> d & 1;
            sum += is_wall ? 0 : weight[d];
            builder->to[d][x] = is_wall ? 0 : (float)(-sign * weight[d]);
            builder->from[d][x] = is_wall ? 0 : (float)(-sign * weight[d ^ 1]);
        }
        builder->row_sum[x] = rounded_row_sum(sign * sum, a.centre);
    }
}

/* The builder's arrays still hold the last row, so a row that equals it needs no work. */
void finest_fill(const struct linear_operator *a, struct scaling scaling,
                 struct row_builder *builder)
{
    const struct level *level = builder->level;
    const struct coefficient_row *rows = a->coefficients, *columns = a->transposed->coefficients;
    const double sign = a->is_negated ? -1 : 1;
    for (size_t row = builder->begin; row < builder->end; row++) {
        const bool is_first = row == builder->begin;
        if (scaling.factors)
            convert_scaled_row(a, scaling, sign, builder);
        else if (rows && (is_first || !same_coefficients(&rows[row], &rows[row - 1]) ||
                          !same_coefficients(&columns[row], &columns[row - 1])))
            convert_row(&rows[row], &columns[row], sign, builder);
        if (!rows && (is_first || walls_at(level, row_numbered(level, row), 0) !=
                                      walls_at(level, row_numbered(level, row - 1), 0)))
            fill_constant_row(without_corners(a->stencil->weight, sign), sign,
                              row_numbered(level, row), builder);
        if (stencil_is_wide(a->stencil) && a->symmetric)
            symmetrise_row(builder);
        builder_store_row(builder);
    }
}

/* W = 1.5 (1 / wide diagonal - 1 / collapsed diagonal) (weakest axis / strongest axis). The last
 * factor turns W off under strong anisotropy, where a diagonal cannot correct the rough errors. */
void finest_rough_weights(const struct linear_operator *a, size_t begin, size_t end, float *weights)
{
    const size_t pitch = a->layout->pitch;
    for (size_t i = begin, row = i / pitch, x = i % pitch; i < end; i++) {
        const struct coefficient_row *star = &a->coefficients[row];
        const double wide = a->wide_rows[row].weight[WIDE_CENTRE][x], collapsed = star->centre[x];
        double weakest = INFINITY, strongest = DBL_MIN;
        for (int d = 0; d < (a->row_width > 9 ? DIRECTIONS : BELOW); d += 2) {
            const double axis =
                larger(fabs(star->neighbour[d][x]), fabs(star->neighbour[d + 1][x]));
            weakest = axis < weakest ? axis : weakest;
            strongest = larger(strongest, axis);
        }
        const double weight = 1.5 * (collapsed - wide) * weakest / (wide * collapsed * strongest);
        *weights++ = weight * wide > 0 && fabs(weight) < FLT_MAX ? (float)weight : 0;
        row += ++x == pitch;
        x = x == pitch ? 0 : x;
    }
}
