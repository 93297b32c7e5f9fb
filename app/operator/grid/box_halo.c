#include "app/operator/grid/box_halo.h"

const int neighbour_steps[BOX_NEIGHBOURS][3] = {{-1, 0, 0}, {1, 0, 0}, {0, -1, 0},  {0, 1, 0},
                                                {0, 0, -1}, {0, 0, 1}, {0, -1, -1}, {0, 1, 1},
                                                {0, 1, -1}, {0, -1, 1}};

struct box_halo box_halo_create(const struct communicator *comm, struct pool *pool,
                                const struct box *box, const size_t lengths[BOX_NEIGHBOURS],
                                enum halo_stream stream)
{
    struct halo_plan plan = {.pool = pool};
    size_t start[BOX_NEIGHBOURS + 1] = {0};
    for (int n = 0; n < BOX_NEIGHBOURS; start[++n] = plan.send_count) {
        const int *step = neighbour_steps[n];
        const int rank = cartesian_neighbour(box, step[0], step[1], step[2]);
        if (rank < 0 || lengths[n] == 0)
            continue;
        halo_plan_add_face(&plan, n, rank, start[n], lengths[n]);
        halo_plan_add_send(&plan, start[n], lengths[n]);
    }

    struct box_halo halo = {halo_create(comm, pool, &plan, stream),
                            .has_neighbours = plan.send_count > 0};
    if (!POOL_ALLOC(pool, halo.ghosts, plan.send_count + (size_t)2 * LANES))
        return halo;
    halo.ghosts += LANES; /* A stencil reads a little beyond each end of a row. */
    for (int n = 0; n < BOX_NEIGHBOURS; n++)
        if (start[n + 1] > start[n]) {
            halo.outgoing[n] = halo_send_buffer(halo.messages) + start[n];
            halo.incoming[n] = halo.ghosts + start[n];
        }
    return halo;
}

struct box_halo box_halo_of_faces(const struct communicator *comm, struct pool *pool,
                                  const struct box *box, enum halo_stream stream)
{
    const size_t ny = (size_t)box->size[1], nz = (size_t)box->size[2],
                 pitch = pitch_for(box->size[0]);
    const size_t lengths[BOX_NEIGHBOURS] = {ny * nz,    ny * nz,    nz * pitch,
                                            nz * pitch, ny * pitch, ny * pitch};
    return box_halo_create(comm, pool, box, lengths, stream);
}
