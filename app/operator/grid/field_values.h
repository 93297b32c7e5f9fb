/* Creating a field of coefficients, and checking and storing its values. Nothing here makes an MPI
 * call. */
#ifndef PIPESTAB_FIELD_VALUES_H
#define PIPESTAB_FIELD_VALUES_H

#include "app/operator/grid/coefficient_field.h"
#include "comm/binding.h"

/* Reserves room for any values. If an allocation fails, the result is incomplete, and the caller
 * must check the pool. */
struct coefficient_field field_create(struct pool *pool, const struct stencil *stencil,
                                      struct box box);

/* The next two run on the binding's threads, or on the calling thread if it is NULL. This one finds
 * the largest coefficient of the source that counts, and fails if one is not finite. */
bool field_check(const struct coefficient_field *field, struct coefficient_source source,
                 struct binding *binding, double *largest, struct error *error);

/* Takes the source's values times 2 to the exponent. It allocates nothing. */
void field_fill(struct coefficient_field *field, struct coefficient_source source, int exponent,
                struct binding *binding);

#endif
