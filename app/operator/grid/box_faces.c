#include "app/operator/grid/box_faces.h"

#include "app/operator/grid/stencil_layout.h"

void box_faces_create(struct box_faces *faces, const struct communicator *comm, struct pool *pool,
                      const struct box *box, enum halo_stream stream)
{
    const size_t ny = (size_t)box->size[1], nz = (size_t)box->size[2],
                 pitch = pitch_for(box->size[0]);
    const size_t length[3] = {ny * nz, nz * pitch, ny * pitch};
    size_t start[DIRECTIONS];
    *faces = (struct box_faces){.plan.pool = pool, .ny = ny, .pitch = pitch};
    for (int face = 0; face < DIRECTIONS; face++) {
        start[face] = faces->plan.send_count;
        if (cartesian_across(box, face) < 0)
            continue;
        halo_plan_add_face(&faces->plan, face, cartesian_across(box, face), start[face],
                           length[face / 2]);
        halo_plan_add_send(&faces->plan, start[face], length[face / 2]);
    }
    faces->halo = halo_create(comm, pool, &faces->plan, stream);
    POOL_ALLOC(pool, faces->ghosts, faces->plan.send_count);
    for (int face = 0; !pool->exhausted && face < DIRECTIONS; face++)
        if (cartesian_across(box, face) >= 0) {
            faces->outgoing[face] = halo_send_buffer(faces->halo) + start[face];
            faces->incoming[face] = faces->ghosts + start[face];
        }
}
