/* Lagged BiCGStab's single sweep over one thread's tile of a constant stencil, which moves 6 words
 * an element. schedule.h has the order of the rows, and tile_halo.h what the tiles exchange.
 *
 * A tile is not the thread's range of the vectors, on which everything else works. So all threads
 * must meet whenever they go from sweeping to other work on x, r or p, or back. */
#ifndef PIPESTAB_TILE_SWEEP_H
#define PIPESTAB_TILE_SWEEP_H

#include "app/solver/lagged/tile_halo.h"
#include "app/solver/sweep/worker.h"

struct tile_sweep *tile_create(struct pool *pool, const struct worker *worker,
                               const struct tile_halo *halo, int index);

/* An upper bound on the memory of a rank's tiles and halo, or 0 if the grid is not tiled. */
double tiles_bytes(const struct tiling *tiling);

void tile_generate_shadow(struct tile_sweep *tile, uint64_t seed);

/* Call this before the first sweep, and after any other change to r or p. */
void tile_send_edges(struct tile_sweep *tile, struct worker *worker);

/* Waits for the neighbours' edges, sweeps, and sends this tile's new edges on the way. */
void tile_sweep(struct tile_sweep *tile, struct worker *worker);

/* Waits until every thread has ended its sweep and the edges have arrived. It does nothing if the
 * worker has no tile. */
void tile_finish_sweeps(struct worker *worker);

#endif
