/* A fixed plan for moving numbers between two layouts, like PETSc's VecScatter. Each element of
 * one layout is an entry of the other, on any rank. Using the plan allocates nothing. */
#ifndef PIPESTAB_SCATTER_H
#define PIPESTAB_SCATTER_H

#include "comm/communicator.h"

/* The index of an element's entry on its rank, or -1 if it has none. */
typedef int64_t locator(void *context, size_t element, int *rank);

/* All three are collective. NULL, on all ranks, on failure. */
struct scatter *scatter_create(const struct communicator *comm, struct pool *pool, size_t elements,
                               locator *locate, void *context, struct error *error);
void scatter_forward(const struct scatter *scatter, const double *entries, double *elements);
void scatter_reverse(const struct scatter *scatter, const double *elements, double *entries);

#endif
