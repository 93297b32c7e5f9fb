/* A group of ranks, and the plain collectives that set-up and output need. It owns its own copy
 * of the communicator. Only the thread that opened it calls these, and never during a solve. */
#ifndef PIPESTAB_COMMUNICATOR_H
#define PIPESTAB_COMMUNICATOR_H

#include "app/base/pool.h"

#include <fenv.h>
#include <mpi.h>
#include <sched.h>
#include <stdint.h>

struct communicator {
    MPI_Comm all, node;
    MPI_Comm second;           /* a copy of `all`, for a reduction that flies beside another */
    MPI_Datatype mixed_values; /* these two serve comm_max_and_sum */
    MPI_Op max_and_sum;
    int rank, size, node_rank, node_size, node_count;
    int *node_of;    /* by rank. The nodes are numbered in the order of their first ranks. */
    int *node_ranks; /* the ranks of node n are those from node_start[n] to node_start[n + 1] */
    int *node_start;
    size_t piece_bytes;  /* of halos between nodes, or 0 if they go whole; see eager_limit.h */
    bool allows_threads; /* a thread other than the main one may call MPI */
    bool needs_thread_multiple; /* for that, on some rank; see thread_level.h */
    bool simulated;             /* by SimGrid */

    /* A guest is a solver inside another program, the host. */
    bool is_guest;
    bool has_unseen_ranks;    /* the job has ranks that are not in this communicator */
    fenv_t *host_environment; /* the host's floating-point environment, during a guest's solve */

    struct hwloc_topology *topology; /* the node's, once a binding has loaded it */
    const cpu_set_t *launchers_mask; /* the CPUs that the launcher and MPI gave, if known */

    MPI_Comm with_progress_rank; /* the node's ranks and their progress rank; see progress_rank.h */
    int progress_rank;           /* its rank among them; 0 while there is none */
};

/* Returns false on all ranks, with nothing to close, if memory or MPI's communicators have run out.
 * Any later MPI error ends the job, whatever error handler the host has set. */
bool comm_open(struct communicator *comm, MPI_Comm ranks);
void comm_close(struct communicator *comm);

/* Narrows the communicator to the ranks that pass the same side. */
void comm_split(struct communicator *comm, bool side);

static inline int comm_ranks_per_node(const struct communicator *comm)
{
    return comm->size / comm->node_count;
}

static inline bool comm_shares_node_with(const struct communicator *comm, int rank)
{
    return comm->node_of[rank] == comm->node_of[comm->rank];
}

/* True if `ok` is true on every rank. If not, every rank gets the lowest failing rank's error. */
bool comm_agree(const struct communicator *comm, bool ok, struct error *error);

/* The same for whether every rank's pool has given what was asked of it. */
bool comm_agree_on_memory(const struct communicator *comm, const struct pool *pool,
                          struct error *error);

double comm_max(const struct communicator *comm, double value);
double comm_sum(const struct communicator *comm, double value);
void comm_max_each(const struct communicator *comm, double *values, int count);
void comm_sum_each(const struct communicator *comm, double *values, int count);
/* Whether all ranks have the same values, of which there are at most 32. */
bool comm_all_equal(const struct communicator *comm, const double *values, int count);
double comm_node_sum(const struct communicator *comm, double value);
void comm_sum_to_root(const struct communicator *comm, double *values, int count);

/* Takes the maxima of the first `maxima` values and the sums of the rest, of at most 16 in all. */
void comm_max_and_sum(const struct communicator *comm, double *values, int maxima, int count);
void comm_broadcast(const struct communicator *comm, void *data, size_t bytes);

/* Every rank's `bytes` into `all`, in rank order, over the communicator or over this node. */
void comm_allgather(const struct communicator *comm, const void *mine, size_t bytes, void *all);
void comm_node_allgather(const struct communicator *comm, const void *mine, size_t bytes,
                         void *all);

/* Every rank's items, in rank order. Returns them and their number, or NULL on all ranks. */
void *comm_allgatherv(const struct communicator *comm, struct pool *pool, const void *items,
                      size_t size, int *count, struct error *error);

/* Sends counts[r] consecutive items of `size` bytes to each rank r. Returns what arrived, in rank
 * order, and its counts; or NULL on all ranks. */
void *comm_alltoallv(const struct communicator *comm, struct pool *pool, const void *items,
                     size_t size, const int *counts, int *arrived_counts, struct error *error);

#endif
