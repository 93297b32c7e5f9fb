/* A stencil with coefficients of its own at every point, as an operator. It has
 * the layout of a constant stencil, and always has a transpose. */
#ifndef PIPESTAB_COEFFICIENT_OPERATOR_H
#define PIPESTAB_COEFFICIENT_OPERATOR_H

#include "app/operator/grid/coefficient_field.h"

/* The field must be on the box that the decomposition gives this rank, and must outlive the
 * operator. If an allocation fails, the result is incomplete, and the caller must check the pool.
 */
struct linear_operator *
coefficient_operator_create(const struct communicator *comm, struct pool *pool,
                            const struct stencil *stencil, const struct coefficient_field *field,
                            struct decomposition decomposition, const struct kernels *kernels);

/* Call this on all ranks before the first product, and whenever the field has been filled anew. */
void coefficient_operator_update_values(const struct communicator *comm, struct linear_operator *a);

#endif
