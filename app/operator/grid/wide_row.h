/* One grid row of a stencil with corners: 9 points in 2D, or 27 in 3D. */
#ifndef PIPESTAB_WIDE_ROW_H
#define PIPESTAB_WIDE_ROW_H

#include "app/operator/grid/box_halo.h"
#include "app/operator/matrix_properties.h"

/* The point at (dx, dy, dz) has the number 13 + dx + 3 dy + 9 dz, and its opposite has 26 less
 * that. An array is padded with zeros to the pitch, and has WIDE_MARGIN more at each end. */
enum { WIDE_POINTS = 27, WIDE_CENTRE = 13, WIDE_MARGIN = 4 };

struct wide_row {
    const double *weight[WIDE_POINTS]; /* zero where they point past the row's ends */
    double beyond[WIDE_POINTS];        /* what points past them */
    bool is_uniform;                   /* the weights are the same at all points of the row */
};

static inline int wide_step(int k, int axis)
{
    return (axis == 0 ? k : axis == 1 ? k / 3 : k / 9) % 3 - 1;
}

/* The axes along which point k lies off the centre: 1 for a face, 2 for an edge, 3 for a corner. */
static inline int wide_distance(int k)
{
    return (wide_step(k, 0) != 0) + (wide_step(k, 1) != 0) + (wide_step(k, 2) != 0);
}

/* The number among the 27 points of the first one of a stencil that has 9 or 27. */
static inline int first_wide_point(int points)
{
    return (WIDE_POINTS - points) / 2;
}

/* The step along an axis of a stencil's k-th coefficient, in the order of pipestab.h. */
static inline int point_step(int points, int k, int axis)
{
    return points >= 9 ? wide_step(k + first_wide_point(points), axis)
           : k == 0    ? 0
                       : neighbour_steps[k - 1][axis];
}

static inline size_t wide_array_length(size_t pitch)
{
    return pitch + (size_t)2 * WIDE_MARGIN;
}

static inline double wide_weight_at(const struct wide_row *row, size_t nx, size_t x, int k)
{
    return x + (size_t)wide_step(k, 0) >= nx ? row->beyond[k] : row->weight[k][x];
}

/* Writes one array of the collapsed stencil, which has 5 or 7 points and serves the multigrid. A
 * face's weight is the sum of all weights on its side, or 0 if that has the centre's sign, and the
 * centre keeps the row's sum. `k` is 0 for the centre, or else 1 more than the direction. */
void wide_row_collapse(const struct wide_row *row, size_t nx, int k, double *out);

/* Notes the points of the row, and returns the sum of their entries off the diagonal. */
double wide_row_measure(const struct wide_row *row, size_t nx, struct row_findings *findings,
                        double *largest);

#endif
