/* A matrix-free operator: a constant stencil on a grid with Dirichlet boundaries. Unknowns are
 * numbered with x running fastest. */
#ifndef PIPESTAB_STENCIL_OPERATOR_H
#define PIPESTAB_STENCIL_OPERATOR_H

#include "app/problem/stencil_layout.h"

struct footprint stencil_footprint(const struct stencil *stencil, struct cut cut);

/* Makes no MPI call. */
struct linear_operator *stencil_operator_create(const struct stencil *stencil, struct cut cut,
                                                const struct kernels *kernels);

#endif
