/* A group of ranks, and the plain collectives that set-up and output need. It owns its own copy
 * of the communicator. Only the thread that opened it calls these, and never during a solve. */
#ifndef PIPESTAB_WORLD_H
#define PIPESTAB_WORLD_H

#include "comm/pool.h"

#include <mpi.h>
#include <stdint.h>

struct world {
    MPI_Comm all, node;
    int rank, size, node_rank, node_size, node_count;
    bool allows_threads;     /* a thread other than the main one may call MPI */
    bool has_launchers_mask; /* the main thread may run just where the launcher let it */
    bool simulated;          /* by SimGrid */

    MPI_Comm with_relay; /* the node's ranks and their relay; see relay.h */
    int relay;           /* its rank among them; 0 while there is none */
};

void world_open(struct world *world, MPI_Comm ranks);
void world_close(struct world *world);

/* Narrows the world to the ranks that pass the same side. */
void world_split(struct world *world, bool side);

/* True if `ok` is true on every rank. If not, every rank gets the lowest failing rank's error. */
bool world_agree(const struct world *world, bool ok, struct error *error);

/* The same for whether every rank's pool has given what was asked of it. */
bool world_has_memory(const struct world *world, const struct pool *pool, struct error *error);

double world_max(const struct world *world, double value);
double world_sum(const struct world *world, double value);
void world_max_each(const struct world *world, double *values, int count);
double world_node_sum(const struct world *world, double value);
void world_sum_to_root(const struct world *world, double *values, int count);
void world_broadcast(const struct world *world, void *data, size_t bytes);

/* Every rank's `bytes` into `all`, in rank order, over the world or over this node. */
void world_gather(const struct world *world, const void *mine, size_t bytes, void *all);
void world_node_gather(const struct world *world, const void *mine, size_t bytes, void *all);

/* Sends counts[r] consecutive items of `size` bytes to each rank r. Returns what arrived, in rank
 * order, and its counts; or NULL on all ranks. */
void *world_exchange(const struct world *world, struct pool *pool, const void *items, size_t size,
                     const int *counts, int *arrived_counts, struct error *error);

#endif
