/* The `rank` engine: the last rank of each node leaves the computation and relays its reductions.
 * It gathers the node's terms, joins the other relays in a blocking MPI_Allreduce, and hands the
 * totals back. This needs neither threads nor MPI_Iallreduce, so it also works under SimGrid. */
#ifndef PIPESTAB_RELAY_H
#define PIPESTAB_RELAY_H

#include "comm/world.h"

enum { REDUCTION_CAPACITY = 2048 }; /* doubles in one reduction */

/* Collective. Afterwards the world holds the computing ranks alone, except on a relay, which must
 * call relay_serve. The relay's buffers come from the pool. */
struct relay;
bool relay_appoint(struct world *world, struct pool *pool, struct relay **if_this_rank_relays,
                   struct error *error);

/* Returns when the node's ranks have called relay_dismiss. */
void relay_serve(struct world *world, struct relay *it);
void relay_dismiss(struct world *world); /* does nothing if there is no relay */

/* Posts one reduction. */
void relay_start(const struct world *world, const double *terms, double *totals, int count,
                 MPI_Request requests[2]);

#endif
