/* The coefficients of a stencil at every point of one rank's box, stored by arrays as
 * array_store.h describes. */
#ifndef PIPESTAB_COEFFICIENT_FIELD_H
#define PIPESTAB_COEFFICIENT_FIELD_H

#include <string.h>

#include "app/operator/grid/stencil_layout.h"
#include "app/operator/grid/wide_row.h"

/* Coefficient k of point x in grid row y + ny z is at values[k coefficient_stride + x point_stride
 * + row row_stride]. point_step gives their order. */
struct coefficient_source {
    const double *values;
    size_t coefficient_stride, point_stride, row_stride;
    int points;       /* 5, 7, 9 or 27 */
    bool periodic[3]; /* elsewhere, what points out of the grid is ignored */
};

struct coefficient_field {
    int64_t grid[3];
    struct box box;
    size_t nx, ny, nz, pitch;
    int points;                   /* of the stencil's shape */
    struct coefficient_row *rows; /* with 9 or 27 points, these are the collapsed stencil */
    struct wide_row *wide_rows;   /* and these the stencil itself */
    double *wide_storage;
    double *storage[4];  /* the arrays along each axis, and the centres */
    const double *zeros; /* an array */
    double
        *largest; /* if the owner sets this, filling writes each point's largest coefficient here */
    struct row_findings findings;
    double stored_bytes;
    double coupling_sum; /* of all entries off the diagonal */
};

static inline bool field_is_wide(const struct coefficient_field *field)
{
    return field->points >= 9;
}

/* Whether two rows share all their arrays. */
static inline bool same_coefficients(const struct coefficient_row *a,
                                     const struct coefficient_row *b)
{
    return a->centre == b->centre && memcmp(a->neighbour, b->neighbour, sizeof a->neighbour) == 0 &&
           a->beyond[WEST] == b->beyond[WEST] && a->beyond[EAST] == b->beyond[EAST];
}

/* The coefficient of point x for its neighbour in a direction, in a row of nx points. */
static inline double coefficient_at(const struct coefficient_row *row, size_t nx, size_t x,
                                    int direction)
{
    return direction <= EAST && x == (direction == WEST ? 0 : nx - 1)
               ? row->beyond[direction]
               : row->neighbour[direction][x];
}

static inline const double *source_at(const struct coefficient_source *source, size_t row, size_t x,
                                      int k)
{
    return source->values + row * source->row_stride + x * source->point_stride +
           (size_t)k * source->coefficient_stride;
}

static inline int64_t field_coordinate(const struct coefficient_field *field, size_t row, size_t x,
                                       int axis)
{
    return field->box.first[axis] + (int64_t)(axis == 0   ? x
                                              : axis == 1 ? row % field->ny
                                                          : row / field->ny);
}

/* Whether a step along an axis leads from a point across a boundary that is not periodic. */
static inline bool leaves_grid(const struct coefficient_field *field,
                               const struct coefficient_source *source, size_t row, size_t x,
                               int axis, int step)
{
    return step != 0 && !source->periodic[axis] &&
           field_coordinate(field, row, x, axis) == (step > 0 ? field->grid[axis] - 1 : 0);
}

static inline bool source_ignores(const struct coefficient_field *field,
                                  const struct coefficient_source *source, size_t row, size_t x,
                                  int k)
{
    bool ignores = false;
    for (int axis = 0; axis < 3; axis++)
        ignores |= leaves_grid(field, source, row, x, axis, point_step(source->points, k, axis));
    return ignores;
}

#endif
