/* A matrix-free operator: a constant stencil on a grid with Dirichlet boundaries. Unknowns are
 * numbered with x running fastest. */
#ifndef PIPESTAB_STENCIL_OPERATOR_H
#define PIPESTAB_STENCIL_OPERATOR_H

#include "app/operator/grid/stencil_layout.h"

struct stencil_point {
    int dx, dy, dz;
    double weight;
};

/* The points whose weight is not zero, in the order of their unknowns, and their count. */
enum { MAX_STENCIL_POINTS = 11 };
int stencil_points(struct stencil_weights a, struct stencil_point points[MAX_STENCIL_POINTS]);

static inline bool stencil_weights_are_symmetric(struct stencil_weights a)
{
    return a.west == a.east && a.south == a.north && a.below == a.above &&
           a.south_corner == a.north_corner;
}

/* The sum of the absolute values of all weights but the centre. */
double stencil_coupling_sum(struct stencil_weights a);

struct footprint stencil_footprint(const struct stencil *stencil,
                                   struct decomposition decomposition);

/* Makes no MPI call. NULL if the pool is exhausted. */
struct linear_operator *stencil_operator_create(const struct stencil *stencil,
                                                struct decomposition decomposition,
                                                const struct kernels *kernels, struct pool *pool);

/* Takes new weights of the same shape. If it fails, the operator must be made anew. */
bool stencil_operator_update_values(struct linear_operator *a, struct stencil_weights weights,
                                    struct error *error);

#endif
