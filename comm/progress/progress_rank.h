/* The `rank` engine: the last rank of each node leaves the computation and drives the node's
 * reductions. It gathers the node's terms, sums them with the other progress ranks by recursive
 * doubling, and sends the totals back. This needs neither threads nor MPI_Iallreduce, so it also
 * works under SimGrid. */
#ifndef PIPESTAB_PROGRESS_RANK_H
#define PIPESTAB_PROGRESS_RANK_H

#include "comm/communicator.h"

enum { REDUCTION_CAPACITY = 3200 }; /* doubles in one reduction */
enum { REDUCTION_STREAMS = 2 };     /* each of which can have one reduction in flight */

/* Collective. Afterwards the communicator holds the computing ranks alone, except on a progress
 * rank, which must call progress_rank_serve. The progress rank's buffers come from the pool. */
struct progress_rank;
bool progress_rank_reserve(struct communicator *comm, struct pool *pool,
                           struct progress_rank **if_this_rank_serves, struct error *error);

/* Returns when the node's ranks have called progress_rank_release. */
void progress_rank_serve(struct communicator *comm, struct progress_rank *server);
void progress_rank_release(
    struct communicator *comm); /* does nothing if there is no progress rank */

/* Posts one reduction. */
void progress_rank_start_sum(const struct communicator *comm, int stream, const double *terms,
                             double *totals, int count, MPI_Request requests[2]);

#endif
