/* Carrying out a placement on this machine, and reading back what the system made of it. */
#ifndef PIPESTAB_BINDING_H
#define PIPESTAB_BINDING_H

#include "comm/communicator.h"
#include "comm/placement.h"

/* Where a thread may run, as the system reports it after the bind. */
struct thread_location {
    char cpus[56]; /* a list such as "0-3,8"; empty if unknown */
    int socket;    /* -1 if the CPUs span several */
    bool bind_failed;
};

/* The part of this node that the job's ranks may use. */
struct node_shape {
    int sockets, domains, cores, cpus; /* a domain is a socket, or a NUMA node if that is smaller */
    char processor[64];
};

struct binding {
    const struct communicator *comm;
    struct placement plan;
    struct node_shape node;
    bool pin;
    bool oversubscribed; /* the node has more compute threads than CPUs for them */
    bool confined;       /* the rank is bound to one core, and it could use more */
    bool mixed_cores;    /* the job's cores on this node are of different kinds */
    double cpu_quota;    /* in CPUs, if the node's threads want more; else infinite */
    double cache_bytes;  /* one core's share of the cache level that gives it most */
    struct thread_location threads[MAX_THREADS], communication;

    struct hwloc_topology *topology; /* the communicator's; NULL if it is not used */
    struct hwloc_bitmap_s *allowed;
};

/* Collective. `threads` is 0 to let the plan choose. Binds nothing yet. NULL on failure. */
struct binding *binding_create(struct communicator *comm, struct pool *pool, int threads,
                               bool communication_thread, bool pin, struct error *error);
void binding_destroy(struct binding *binding);

/* Each binds the calling thread and records the outcome. A refusal is recorded, never fatal. */
void binding_pin_thread(struct binding *binding, int index);
void binding_pin_communication_thread(struct binding *binding);

#endif
