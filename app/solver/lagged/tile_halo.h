/* The rows that lagged BiCGStab's single sweep reads from other ranks: p two rows deep, and r one
 * row deep. They come in one message from each rank, and the sweep then makes q on the nearer rows
 * itself. So an iteration needs only one exchange. A rank's threads share one halo. */
#ifndef PIPESTAB_TILE_HALO_H
#define PIPESTAB_TILE_HALO_H

#include "app/operator/grid/box_halo.h"
#include "app/operator/grid/stencil_layout.h"

/* Where a ghost row arrives. Either pointer is NULL if no tile needs that row. */
struct ghost_row {
    double *p, *r;
};

/* One row that its owner must copy into a message after each sweep. */
struct row_copy {
    struct row_index row;
    const double *from;
    double *to;
};

struct tile_halo {
    const struct tiling *tiling;
    struct box_halo exchange;
    struct ghost_row *rows;
    struct row_copy *copies;
    size_t copy_count;
    double *q; /* a whole vector, of which the sweeps touch only the tiles' edges and a few rows */
};

/* If an allocation fails, the result is incomplete, and the caller must check the pool. */
struct tile_halo *tile_halo_create(const struct communicator *comm, struct pool *pool,
                                   const struct linear_operator *a, const struct operands *vectors);

struct ghost_row tile_halo_row(const struct tile_halo *halo, struct row_index row);

/* An upper bound on the memory that it touches. */
double tile_halo_bytes(const struct tiling *tiling);

#endif
