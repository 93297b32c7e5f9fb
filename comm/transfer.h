/* A fixed way to move numbers between two layouts: each place of one is an entry of the other, on
 * any rank. It owns its lists and buffers, so using it allocates nothing. */
#ifndef PIPESTAB_TRANSFER_H
#define PIPESTAB_TRANSFER_H

#include "comm/world.h"

/* The index of a place's entry on its rank, or -1 if it has none. */
typedef int64_t locator(void *context, size_t place, int *rank);

/* All three are collective. NULL, on all ranks, on failure. */
struct transfer *transfer_create(const struct world *world, struct pool *pool, size_t places,
                                 locator *locate, void *context, struct error *error);
void transfer_pull(const struct transfer *it, const double *entries, double *places);
void transfer_push(const struct transfer *it, const double *places, double *entries);

#endif
