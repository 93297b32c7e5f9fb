/* The coefficients of a 5-point or 7-point stencil at every point of one rank's box, stored by
 * arrays as array_store.h describes. Nothing here makes an MPI call. */
#ifndef PIPESTAB_COEFFICIENT_FIELD_H
#define PIPESTAB_COEFFICIENT_FIELD_H

#include <string.h>

#include "app/operator/grid/stencil_layout.h"
#include "app/operator/matrix_properties.h"
#include "comm/binding.h"

/* Coefficient k of point x in grid row y + ny z is at values[k coefficient_stride + x point_stride
 * + row row_stride]. The centre comes first, and then the neighbours by enum direction. */
struct coefficient_source {
    const double *values;
    size_t coefficient_stride, point_stride, row_stride;
    int points;       /* 5 or 7 */
    bool periodic[3]; /* elsewhere, what points out of the grid is ignored */
};

struct coefficient_field {
    int64_t grid[3];
    struct box box;
    size_t nx, ny, nz, pitch;
    struct coefficient_row *rows;
    double *storage[4];  /* the arrays along each axis, and the centres */
    const double *zeros; /* an array */
    double
        *largest; /* if the owner sets this, filling writes each point's largest coefficient here */
    struct row_findings findings;
    double stored_bytes;
    double coupling_sum; /* of all entries off the diagonal */
};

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

/* Reserves room for any values. If an allocation fails, the result is incomplete, and the caller
 * must check the pool. */
struct coefficient_field field_create(struct pool *pool, const int64_t grid[3], struct box box);

/* The next two run on the binding's threads, or on the calling thread if it is NULL. This one finds
 * the largest coefficient of the source that counts, and fails if one is not finite. */
bool field_check(const struct coefficient_field *field, struct coefficient_source source,
                 struct binding *binding, double *largest, struct error *error);

/* Takes the source's values times 2 to the exponent. It allocates nothing. */
void field_fill(struct coefficient_field *field, struct coefficient_source source, int exponent,
                struct binding *binding);

#endif
