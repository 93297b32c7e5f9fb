/* Moving a level onto fewer and larger boxes, once its own have become too small to be worth their
 * messages. A level that spans the network is copied to every node, so that no coarser one needs
 * the network. On a large machine it first moves to fewer nodes, so that the messages of a rank do
 * not grow with the machine. A level within a node moves to fewer of its ranks.
 *
 * Each part goes straight from its old owner to its new ones, so a move takes the time of one
 * message. In each function `level` has the old boxes, and its coarser level the new ones. */
#ifndef PIPESTAB_REDISTRIBUTION_H
#define PIPESTAB_REDISTRIBUTION_H

#include "app/preconditioner/multigrid/row_builder.h"

/* The ranks of each node. An emulated network has one rank on each. */
struct node_map {
    const struct communicator *comm;
    double unknowns; /* of the finest level, on all nodes */
    bool is_emulated;
    int shares; /* of a larger grid, of which an emulated network has one */
};

static inline int node_count(struct node_map nodes)
{
    return nodes.is_emulated ? nodes.comm->size : nodes.comm->node_count;
}

static inline int node_of(struct node_map nodes, int rank)
{
    return nodes.is_emulated ? rank : nodes.comm->node_of[rank];
}

/* The cells that one of this rank's boxes has in common with a box of another level. */
struct overlap {
    int rank;
    size_t first[3], size[3]; /* within this rank's box */
    size_t at;                /* the cells before it in its buffer */
};

struct overlaps {
    struct overlap *items;
    int count;
};

/* What a rank sends to itself is packed straight into the incoming buffer. */
struct transfer {
    struct overlaps sent, received;
    struct halo *messages; /* NULL if nothing enters or leaves this rank */
    double *incoming;
    int own_rank;
};

struct redistribution_plan {
    struct transfer matrix, gather, scatter;
};

/* Creates the levels on the new boxes, and the plans. It makes no MPI call. If an allocation fails,
 * the result is incomplete, and the caller must check the pool. */
void redistribution_create(struct level *level, struct node_map nodes, struct pool *pool);

/* All threads call these three, once the input is ready on all of them. The last two end with a
 * barrier. The builder is that of the new level. */
void gather_matrix(const struct level *level, struct multigrid_thread *thread,
                   struct row_builder *builder);
void gather_vector(const struct level *level, struct multigrid_thread *thread, const double *b);
void scatter_vector(const struct level *level, struct multigrid_thread *thread, double *x);

#endif
