/* What a stencil with corners adds to coefficient_operator.h: its product, entries and transpose.
 */
#ifndef PIPESTAB_WIDE_OPERATOR_H
#define PIPESTAB_WIDE_OPERATOR_H

#include "app/operator/grid/coefficient_field.h"

struct wide_transpose {
    struct wide_row *rows;
    struct box_halo halo; /* it brings the other ranks' rows that touch this rank's */
};

/* Writes elements [begin, end) of grid row (y, z) of A in to out[0 ...]. */
void wide_apply_row(const struct linear_operator *a, size_t y, size_t z, size_t begin, size_t end,
                    const double *in, double *out);

/* The operator's `row`. */
int wide_row_entries(const struct linear_operator *a, size_t element, size_t *columns,
                     double *values);

/* If an allocation fails, the result is incomplete, and the caller must check the pool. */
struct wide_transpose wide_transpose_create(const struct communicator *comm, struct pool *pool,
                                            const struct stencil_layout *layout);

/* Follows the operator's values, and says whether this rank's rows equal their columns. It is
 * collective. */
bool wide_transpose_update(const struct wide_transpose *transpose, const struct linear_operator *a,
                           const double *zeros);

#endif
