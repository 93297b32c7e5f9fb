/* Buffers for an exchange with the ranks around a box. The users fill and read them themselves. */
#ifndef PIPESTAB_BOX_HALO_H
#define PIPESTAB_BOX_HALO_H

#include "comm/cartesian.h"
#include "comm/halo.h"
#include "kernels/kernels.h"

/* The first neighbours lie across the faces, in the order of enum direction. The others lie across
 * the four edges that run along x. Neighbour n ^ 1 is opposite to neighbour n. */
enum { BOX_NEIGHBOURS = DIRECTIONS + 4 };
extern const int neighbour_steps[BOX_NEIGHBOURS][3];

struct box_halo {
    struct halo *messages;
    bool has_neighbours;
    double *ghosts; /* all that arrives, for halo_start */
    double *outgoing[BOX_NEIGHBOURS], *incoming[BOX_NEIGHBOURS]; /* NULL where there is no rank */
};

/* A message to or from neighbour n has lengths[n] numbers. If an allocation fails, the result is
 * incomplete, and the caller must check the pool. */
struct box_halo box_halo_create(const struct communicator *comm, struct pool *pool,
                                const struct box *box, const size_t lengths[BOX_NEIGHBOURS],
                                enum halo_stream stream);

/* The halo of depth 1, with one number for each point on the faces. */
struct box_halo box_halo_of_faces(const struct communicator *comm, struct pool *pool,
                                  const struct box *box, enum halo_stream stream);

/* Where a grid row's part of such a face begins. That part is one number on an x face, and
 * otherwise a whole padded row. */
static inline size_t face_index(const struct box *box, enum direction face, size_t y, size_t z)
{
    return face <= EAST ? y + (size_t)box->size[1] * z
                        : (face <= NORTH ? z : y) * pitch_for(box->size[0]);
}

#endif
