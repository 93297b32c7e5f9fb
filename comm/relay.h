/* `--progress rank`: the last rank of each node leaves the computation and relays its reductions.
 * It gathers the node's terms, joins the other relays in a blocking MPI_Allreduce, and hands the
 * totals back. This needs neither threads nor MPI_Iallreduce, so it also works under SimGrid. */
#ifndef PIPESTAB_RELAY_H
#define PIPESTAB_RELAY_H

#include "comm/error.h"

/* Collective. Afterwards world.h speaks of the computing ranks alone, except on a relay, which
 * must call relay_serve. */
bool relay_appoint(bool *this_rank_relays, struct error *error);

/* Returns when the node's ranks have called relay_dismiss. */
void relay_serve(void);

bool relay_in_use(void);
void relay_dismiss(void); /* does nothing if no relay was appointed */

/* Posts one reduction as two MPI requests. */
void relay_start(const double *terms, double *totals, int count, void *requests);

#endif
