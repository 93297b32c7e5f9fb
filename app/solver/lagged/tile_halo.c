#include "app/solver/lagged/tile_halo.h"

#include <math.h>

/* For each row at an edge, there are copies of its r, of its p, and of the next row's p. */
enum { COPIES_PER_EDGE_ROW = TILE_HALO_DEPTH + 1, CORNERS = 4 };

static struct rectangle rows_with_ghosts(const struct tiling *tiling)
{
    return rectangle_widened(tiling_own_rows(tiling), TILE_HALO_DEPTH);
}

static struct ghost_row *entry_of(const struct tile_halo *halo, struct row_index row)
{
    return &halo->rows[rectangle_number(rows_with_ghosts(halo->tiling), row)];
}

struct ghost_row tile_halo_row(const struct tile_halo *halo, struct row_index row)
{
    return *entry_of(halo, row);
}

static size_t rows_beside_ranks(const struct tiling *tiling)
{
    int64_t rows = 0;
    for (int axis = 0; axis < 2; axis++)
        rows += tiling->size[!axis] *
                ((tiling->first[axis] > 0) +
                 (tiling->first[axis] + tiling->size[axis] < tiling->total[axis]));
    return (size_t)rows;
}

/* Each copy is in two message buffers. Up to four rows of q lie at each side of a tile. */
double tile_halo_bytes(const struct tiling *tiling)
{
    const int64_t sides = 2 * (tiling->threads[0] * tiling->size[1] * (tiling->size[0] > 1) +
                               tiling->threads[1] * tiling->size[0]);
    const double rows_of_q =
        fmin(4 * (double)sides, (double)rectangle_rows(tiling_own_rows(tiling)));
    return (2.0 * COPIES_PER_EDGE_ROW * (double)rows_beside_ranks(tiling) + rows_of_q) *
           (double)tiling->pitch * sizeof(double);
}

/* The rows just beyond this rank's face or corner that lies a step of -1, 0 or 1 along each axis.
 */
static struct rectangle rows_beyond(const struct tiling *tiling, const int step[2])
{
    struct rectangle rows = tiling_own_rows(tiling);
    const int64_t depth = step[0] && step[1] ? 1 : TILE_HALO_DEPTH;
    for (int axis = 0; axis < 2; axis++)
        if (step[axis]) {
            rows.first[axis] = step[axis] < 0 ? -depth : tiling->size[axis];
            rows.end[axis] = rows.first[axis] + depth;
        }
    return rows;
}

/* The rows just within it. */
static struct rectangle rows_within(const struct tiling *tiling, const int step[2])
{
    struct rectangle rows = rows_beyond(tiling, step);
    for (int axis = 0; axis < 2; axis++) {
        const int64_t shift = step[axis] * (rows.end[axis] - rows.first[axis]);
        rows.first[axis] -= shift;
        rows.end[axis] -= shift;
    }
    return rows;
}

/* Of rows beside a face, those that touch it. `outward` is 1 for rows within it, and -1 beyond. */
static struct rectangle rows_touching(struct rectangle rows, const int step[2], int outward)
{
    for (int axis = 0; axis < 2; axis++)
        if (step[axis] * outward > 0)
            rows.first[axis]++;
        else if (step[axis] * outward < 0)
            rows.end[axis]--;
    return rows; /* A corner has one row, so this leaves none. */
}

/* A message has the rows of p and then those of r. It has the same length both ways. */
static void plan_message(struct tile_halo *halo, const struct operands *vectors, const int step[2],
                         int neighbour)
{
    double *outgoing = halo->exchange.outgoing[neighbour];
    double *incoming = halo->exchange.incoming[neighbour];
    const struct rectangle within = rows_within(halo->tiling, step),
                           beyond = rows_beyond(halo->tiling, step);
    const struct rectangle sent[2] = {within, rows_touching(within, step, 1)};
    const struct rectangle received[2] = {beyond, rows_touching(beyond, step, -1)};
    for (int is_r = 0; is_r < 2; is_r++)
        for (size_t number = 0; number < rectangle_rows(sent[is_r]); number++) {
            struct ghost_row *ghost = entry_of(halo, rectangle_row(received[is_r], number));
            *(is_r ? &ghost->r : &ghost->p) = incoming;
            const struct row_index row = rectangle_row(sent[is_r], number);
            halo->copies[halo->copy_count++] = (struct row_copy){
                row, (is_r ? vectors->r : vectors->p) + tiling_offset(halo->tiling, row), outgoing};
            incoming += halo->tiling->pitch;
            outgoing += halo->tiling->pitch;
        }
}

static void plan_messages(struct tile_halo *halo, const struct communicator *comm,
                          struct pool *pool, const struct box *box, const struct operands *vectors)
{
    int steps[BOX_NEIGHBOURS][2];
    size_t lengths[BOX_NEIGHBOURS] = {0};
    for (int n = SOUTH; n < BOX_NEIGHBOURS; n++) {
        for (int axis = 0; axis < 2; axis++)
            steps[n][axis] = neighbour_steps[n][halo->tiling->grid_axis[axis]];
        const struct rectangle within = rows_within(halo->tiling, steps[n]);
        lengths[n] = halo->tiling->pitch *
                     (rectangle_rows(within) + rectangle_rows(rows_touching(within, steps[n], 1)));
    }
    halo->exchange = box_halo_create(comm, pool, box, lengths, STREAM_TILES);
    for (int n = SOUTH; n < BOX_NEIGHBOURS; n++)
        if (halo->exchange.outgoing[n])
            plan_message(halo, vectors, steps[n], n);
}

struct tile_halo *tile_halo_create(const struct communicator *comm, struct pool *pool,
                                   const struct linear_operator *a, const struct operands *vectors)
{
    const struct tiling *tiling = &a->tiling;
    struct tile_halo *halo;
    if (!POOL_ALLOC(pool, halo, 1))
        return NULL;
    halo->tiling = tiling;
    halo->q = pool_alloc_sparse(pool, a->length + (size_t)2 * LANES, sizeof *halo->q);
    POOL_ALLOC(pool, halo->rows, rectangle_rows(rows_with_ghosts(tiling)));
    if (!POOL_ALLOC(pool, halo->copies, COPIES_PER_EDGE_ROW * rows_beside_ranks(tiling) + CORNERS))
        return NULL;
    halo->q += LANES; /* A stencil reads a little beyond each end of a row. */
    plan_messages(halo, comm, pool, &a->layout->box, vectors);
    return halo;
}
