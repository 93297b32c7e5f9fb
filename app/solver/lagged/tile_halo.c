#include "app/solver/lagged/tile_halo.h"

/* For each row at an edge, there are copies of its r, of its p, and of the next row's p. */
enum { COPIES_PER_EDGE_ROW = TILE_HALO_DEPTH + 1, CORNERS = 4 };

static struct rectangle own_rows(const struct tiling *tiling)
{
    return (struct rectangle){{0, 0}, {tiling->size[0], tiling->size[1]}};
}

static struct rectangle rows_with_ghosts(const struct tiling *tiling)
{
    return rectangle_widened(own_rows(tiling), TILE_HALO_DEPTH);
}

static struct halo_row *entry_of(const struct tile_halo *halo, struct row_index row)
{
    return &halo->rows[rectangle_number(rows_with_ghosts(halo->tiling), row)];
}

struct halo_row tile_halo_row(const struct tile_halo *halo, struct row_index row)
{
    return *entry_of(halo, row);
}

double *tile_halo_in_set(const struct tile_halo *halo, const double *address, int set)
{
    const bool is_in_set =
        (uintptr_t)address - (uintptr_t)halo->first_set < halo->set_length * sizeof(double);
    return (double *)(is_in_set ? address + (size_t)set * halo->set_length : address);
}

static size_t rows_between_threads(const struct tiling *tiling)
{
    return 2 * (size_t)((tiling->threads[0] - 1) * tiling->size[1] +
                        (tiling->threads[1] - 1) * tiling->size[0]);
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

size_t tile_halo_edge_rows(const struct tiling *tiling)
{
    return rows_between_threads(tiling) + rows_beside_ranks(tiling);
}

/* Lists a copy of a row of `vector` at `*to`, moves that on, and returns where the copy will be. */
static const double *add_copy(struct tile_halo *halo, struct row_index row, const double *vector,
                              double **to, bool leaves_rank)
{
    double *copy = *to;
    halo->copies[halo->copy_count++] =
        (struct row_copy){row, vector + tiling_offset(halo->tiling, row), copy, leaves_rank};
    *to += halo->tiling->pitch;
    return copy;
}

/* ---- Between threads ---- */

/* The steps from a row to the nearest row of another tile of this rank. */
static int64_t distance_to_other_tile(const struct tiling *tiling, struct rectangle tile,
                                      struct row_index row)
{
    int64_t distance = INT64_MAX;
    for (int axis = 0; axis < 2; axis++) {
        const int64_t below = row.at[axis] - tile.first[axis] + 1,
                      above = tile.end[axis] - row.at[axis];
        if (tile.first[axis] > 0 && below < distance)
            distance = below;
        if (tile.end[axis] < tiling->size[axis] && above < distance)
            distance = above;
    }
    return distance;
}

static void plan_thread_copies(struct tile_halo *halo, const struct operands *vectors)
{
    const struct tiling *tiling = halo->tiling;
    double *next = halo->first_set + LANES;
    for (int thread = 0; thread < tiling->threads[0] * tiling->threads[1]; thread++) {
        const struct rectangle tile = tiling_tile(tiling, thread);
        for (size_t number = 0; number < rectangle_rows(tile); number++) {
            const struct row_index row = rectangle_row(tile, number);
            const int64_t distance = distance_to_other_tile(tiling, tile, row);
            if (distance <= TILE_HALO_DEPTH)
                entry_of(halo, row)->p = add_copy(halo, row, vectors->p, &next, false);
            if (distance == 1)
                entry_of(halo, row)->r = add_copy(halo, row, vectors->r, &next, false);
        }
    }
}

/* ---- Between ranks ---- */

/* The rows just beyond this rank's face or corner that lies a step of -1, 0 or 1 along each axis.
 */
static struct rectangle rows_beyond(const struct tiling *tiling, const int step[2])
{
    struct rectangle rows = own_rows(tiling);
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
    double *outgoing = halo->of_ranks.outgoing[neighbour];
    const double *incoming = halo->of_ranks.incoming[neighbour];
    const struct rectangle within = rows_within(halo->tiling, step),
                           beyond = rows_beyond(halo->tiling, step);
    const struct rectangle sent[2] = {within, rows_touching(within, step, 1)};
    const struct rectangle received[2] = {beyond, rows_touching(beyond, step, -1)};
    for (int is_r = 0; is_r < 2; is_r++)
        for (size_t number = 0; number < rectangle_rows(sent[is_r]); number++) {
            struct halo_row *ghost = entry_of(halo, rectangle_row(received[is_r], number));
            *(is_r ? &ghost->r : &ghost->p) = incoming;
            incoming += halo->tiling->pitch;
            add_copy(halo, rectangle_row(sent[is_r], number), is_r ? vectors->r : vectors->p,
                     &outgoing, true);
        }
}

static void plan_rank_copies(struct tile_halo *halo, const struct communicator *comm,
                             struct pool *pool, const struct box *box,
                             const struct operands *vectors)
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
    halo->of_ranks = box_halo_create(comm, pool, box, lengths, STREAM_TILES);
    for (int n = SOUTH; n < BOX_NEIGHBOURS; n++)
        if (halo->of_ranks.outgoing[n])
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
    halo->set_length =
        COPIES_PER_EDGE_ROW * rows_between_threads(tiling) * tiling->pitch + (size_t)2 * LANES;
    POOL_ALLOC(pool, halo->first_set, 2 * halo->set_length);
    POOL_ALLOC(pool, halo->rows, rectangle_rows(rows_with_ghosts(tiling)));
    if (!POOL_ALLOC(pool, halo->copies,
                    COPIES_PER_EDGE_ROW * tile_halo_edge_rows(tiling) + CORNERS))
        return NULL;
    plan_thread_copies(halo, vectors);
    plan_rank_copies(halo, comm, pool, &a->layout->box, vectors);
    return halo;
}
