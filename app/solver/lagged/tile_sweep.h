/* Lagged BiCGStab's single sweep over one thread's tile of a constant stencil, which moves 6 words
 * an element. It gives its stages to trail.h, and tile_halo.h has what the ranks exchange. */
#ifndef PIPESTAB_TILE_SWEEP_H
#define PIPESTAB_TILE_SWEEP_H

#include "app/solver/sweep/worker.h"

/* These three are the method's `set_up_rank`, `set_up` and `bytes`. Without tiles the first two
 * return NULL. */
void *tiles_create(const struct communicator *comm, struct pool *pool,
                   const struct linear_operator *a, const struct operands *vectors);
void *tile_create(struct pool *pool, const struct worker *worker, const void *of_rank);
double tiles_bytes(const struct tiling *tiling);

void tile_generate_shadow(struct worker *worker, uint64_t seed);

/* Call this before the first sweep, and after any other change to r or p. */
void tile_send_edges(struct worker *worker);

/* Waits for the neighbours' edges, sweeps, and sends this tile's new edges on the way. */
void tile_sweep(struct worker *worker);

/* Call this after the last sweep too, so that no message stays in flight. */
void tile_await_edges(struct worker *worker);

#endif
