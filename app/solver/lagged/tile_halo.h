/* The rows that a tile reads from its neighbours: p two rows deep, and r one row deep.
 *
 * A sweep overwrites r and p, so a neighbour reads copies of them. Other ranks' rows arrive in one
 * message from each. Other threads' rows lie in one of two sets of copies, so that a thread can
 * write the set for the next sweep while its neighbours still read the other. A rank has one halo.
 */
#ifndef PIPESTAB_TILE_HALO_H
#define PIPESTAB_TILE_HALO_H

#include "app/operator/grid/box_halo.h"
#include "app/operator/grid/stencil_layout.h"

/* Where the copies of a row are. They are NULL if no tile of this rank needs them. */
struct halo_row {
    const double *p, *r;
};

/* One row that its owner must copy after each sweep. */
struct row_copy {
    struct row_index row;
    const double *from;
    double *to;
    bool leaves_rank;
};

struct tile_halo {
    const struct tiling *tiling;
    struct box_halo of_ranks;

    /* All addresses in the two tables name the first set. The second follows it. */
    double *first_set;
    size_t set_length;
    struct halo_row *rows;
    struct row_copy *copies;
    size_t copy_count;
};

/* If an allocation fails, the result is incomplete, and the caller must check the pool. */
struct tile_halo *tile_halo_create(const struct communicator *comm, struct pool *pool,
                                   const struct linear_operator *a, const struct operands *vectors);

struct halo_row tile_halo_row(const struct tile_halo *halo, struct row_index row);

/* Moves an address in the first set into set 0 or 1, and leaves any other address as it is. */
double *tile_halo_in_set(const struct tile_halo *halo, const double *address, int set);

/* The rows of a rank that lie beside another tile or rank, counted once for each such side. */
size_t tile_halo_edge_rows(const struct tiling *tiling);

#endif
