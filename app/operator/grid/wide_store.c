#include "app/operator/grid/wide_store.h"

/* Along an axis of one point, a point is its own periodic neighbour. */
static int folded_point(const struct coefficient_field *field, int points, int k)
{
    int point = WIDE_CENTRE;
    for (int axis = 0, unit = 1; axis < 3; axis++, unit *= 3)
        point += field->grid[axis] > 1 ? unit * point_step(points, k, axis) : 0;
    return point;
}

/* Writes the row's arrays one after the other into `arrays`, margins included. */
static void read_row(const struct coefficient_field *field, const struct coefficient_source *source,
                     size_t row, double *arrays)
{
    const size_t length = wide_array_length(field->pitch), stride = source->point_stride;
    const int first = first_wide_point(field->points);
    memset(arrays, 0, (size_t)field->points * length * sizeof *arrays);
    for (int k = 0; k < source->points; k++) {
        const double *from = source_at(source, row, 0, k);
        double *to = arrays + (size_t)(folded_point(field, source->points, k) - first) * length +
                     WIDE_MARGIN;
        const bool lacks_first = source_ignores(field, source, row, 0, k),
                   lacks_last = source_ignores(field, source, row, field->nx - 1, k);
        for (size_t x = lacks_first; !(lacks_first && lacks_last) && x < field->nx - lacks_last;
             x++)
            to[x] += from[x * stride];
    }
}

/* The array that a symmetric matrix has for this one already, or NULL. */
static const double *mirror_of(const struct coefficient_field *field, size_t begin, size_t row,
                               int k)
{
    const size_t y = row % field->ny + (size_t)wide_step(k, 1),
                 z = row / field->ny + (size_t)wide_step(k, 2), other = y + field->ny * z;
    const bool is_known =
        y < field->ny && z < field->nz && other >= begin && (other < row || k == WIDE_CENTRE + 1);
    return is_known ? field->wide_rows[other].weight[WIDE_POINTS - 1 - k] + wide_step(k, 0) : NULL;
}

void wide_store_row(const struct coefficient_field *field, const struct coefficient_source *source,
                    int exponent, size_t begin, size_t row, double **next)
{
    const size_t nx = field->nx, y = row % field->ny, length = wide_array_length(field->pitch),
                 bytes = field->pitch * sizeof(double);
    struct wide_row *result = &field->wide_rows[row];
    if (source->row_stride == 0 && row > begin && y > 1 && y + 1 < field->ny) {
        *result = *(result - 1); /* of a constant stencil, away from the boundary */
        return;
    }
    *result = (struct wide_row){.is_uniform = nx > 2};
    read_row(field, source, row, *next);
    double *array = *next + WIDE_MARGIN;
    for (int k = 0; k < WIDE_POINTS; k++) {
        const int dx = wide_step(k, 0);
        result->weight[k] = field->zeros;
        if (field->points == 9 && wide_step(k, 2) != 0)
            continue;
        scale_values(nx, array, exponent, array);
        result->is_uniform =
            result->is_uniform && memcmp(array + (dx < 0), array + (dx < 0) + 1,
                                         (nx - 1 - (dx != 0)) * sizeof *array) == 0;
        if (dx != 0) {
            result->beyond[k] = array[dx < 0 ? 0 : nx - 1];
            array[dx < 0 ? 0 : nx - 1] = 0;
        }
        const double *candidates[] = {field->zeros, row > begin ? (result - 1)->weight[k] : NULL,
                                      mirror_of(field, begin, row, k)};
        size_t equal = 0;
        while (equal < 3 && !(candidates[equal] && memcmp(array, candidates[equal], bytes) == 0))
            equal++;
        result->weight[k] =
            equal < 3 ? candidates[equal] : memmove(*next + WIDE_MARGIN, array, bytes);
        *next += equal < 3 ? 0 : length;
        array += length;
    }
}
