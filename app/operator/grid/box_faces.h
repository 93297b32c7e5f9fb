/* Buffers for exchanging one number for each point on the faces of a box with the ranks across
 * them. The users fill and read the buffers themselves. */
#ifndef PIPESTAB_BOX_FACES_H
#define PIPESTAB_BOX_FACES_H

#include "comm/cartesian.h"
#include "comm/halo.h"
#include "kernels/kernels.h"

/* It must not move once it has been created. */
struct box_faces {
    struct halo_plan plan;
    struct halo *halo;
    double *ghosts;                                      /* all incoming faces, for halo_start */
    double *outgoing[DIRECTIONS], *incoming[DIRECTIONS]; /* NULL where there is no rank */
    size_t ny, pitch;
};

void box_faces_create(struct box_faces *faces, const struct communicator *comm, struct pool *pool,
                      const struct box *box, enum halo_stream stream);

/* Where a grid row's part of a face begins. That part is one number on an x face, and otherwise a
 * whole padded row. */
static inline size_t face_index(const struct box_faces *faces, enum direction face, size_t y,
                                size_t z)
{
    return face <= EAST ? y + faces->ny * z : (face <= NORTH ? z : y) * faces->pitch;
}

#endif
