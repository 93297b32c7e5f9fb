/* Moving a level onto fewer and larger boxes, once its own have become too small to be worth their
 * messages. A level that spans the network is copied to every node, so that no coarser one needs
 * the network. A level within a node moves to fewer of its ranks.
 *
 * Each part goes straight from its old owner to its new ones, so a move takes the time of one
 * message. In each function `level` has the old boxes, and its coarser level the new ones. */
#ifndef PIPESTAB_REDISTRIBUTION_H
#define PIPESTAB_REDISTRIBUTION_H

#include "app/preconditioner/multigrid/row_builder.h"

/* The ranks of each node. An emulated network has one rank on each. */
struct node_map {
    const struct communicator *comm;
    bool is_emulated;
};

/* Creates the level on the new boxes, and the plan. It makes no MPI call. If an allocation fails,
 * the result is incomplete, and the caller must check the pool. */
void redistribution_create(struct level *level, struct node_map nodes, struct pool *pool);

/* All threads call these three, once the input is ready on all of them. The last two end with a
 * barrier. The builder is that of the new level. */
void gather_matrix(const struct level *level, struct multigrid_thread *thread,
                   struct row_builder *builder);
void gather_vector(const struct level *level, struct multigrid_thread *thread, const double *b);
void scatter_vector(const struct level *level, struct multigrid_thread *thread, double *x);

#endif
