#include "app/solver/lagged/tile_halo.h"

/* For each row at an edge, there are copies of its r, of its p, and of the next row's p. */
enum { COPIES_PER_EDGE_ROW = RIM_DEPTH + 1, CORNERS = 4 };

static struct rectangle own_rows(const struct tiling *tiling)
{
    return (struct rectangle){{0, 0}, {tiling->size[0], tiling->size[1]}};
}

static struct rectangle rows_with_ghosts(const struct tiling *tiling)
{
    return rectangle_widened(own_rows(tiling), RIM_DEPTH);
}

static struct rim_row *entry_of(const struct rim *rim, struct row_index row)
{
    return &rim->rows[rectangle_number(rows_with_ghosts(rim->tiling), row)];
}

struct rim_row rim_row(const struct rim *rim, struct row_index row)
{
    return *entry_of(rim, row);
}

double *rim_in_set(const struct rim *rim, const double *address, int set)
{
    const bool is_in_set =
        (uintptr_t)address - (uintptr_t)rim->first_set < rim->set_length * sizeof(double);
    return (double *)(is_in_set ? address + (size_t)set * rim->set_length : address);
}

static size_t rows_between_threads(const struct tiling *tiling)
{
    return 2 * (size_t)((tiling->threads[0] - 1) * tiling->size[1] +
                        (tiling->threads[1] - 1) * tiling->size[0]);
}

static size_t rows_beside_ranks(const struct tiling *tiling)
{
    const int(*ranks)[3] = tiling->ranks;
    return (size_t)(((ranks[0][1] >= 0) + (ranks[2][1] >= 0)) * tiling->size[1] +
                    ((ranks[1][0] >= 0) + (ranks[1][2] >= 0)) * tiling->size[0]);
}

size_t rim_edge_rows(const struct tiling *tiling)
{
    return rows_between_threads(tiling) + rows_beside_ranks(tiling);
}

/* Lists a copy of a row of `vector` at `*to`, moves that on, and returns where the copy will be. */
static const double *add_copy(struct rim *rim, struct row_index row, const double *vector,
                              double **to, bool leaves_rank)
{
    double *copy = *to;
    rim->copies[rim->copy_count++] =
        (struct row_copy){row, vector + tiling_offset(rim->tiling, row), copy, leaves_rank};
    *to += rim->tiling->pitch;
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

static void plan_thread_copies(struct rim *rim, const struct operands *vectors)
{
    const struct tiling *tiling = rim->tiling;
    double *next = rim->first_set + LANES;
    for (int thread = 0; thread < tiling->threads[0] * tiling->threads[1]; thread++) {
        const struct rectangle tile = tiling_tile(tiling, thread);
        for (size_t number = 0; number < rectangle_rows(tile); number++) {
            const struct row_index row = rectangle_row(tile, number);
            const int64_t distance = distance_to_other_tile(tiling, tile, row);
            if (distance <= RIM_DEPTH)
                entry_of(rim, row)->p = add_copy(rim, row, vectors->p, &next, false);
            if (distance == 1)
                entry_of(rim, row)->r = add_copy(rim, row, vectors->r, &next, false);
        }
    }
}

/* ---- Between ranks ---- */

/* The rows just beyond this rank's face or corner that lies a step of -1, 0 or 1 along each axis.
 */
static struct rectangle rows_beyond(const struct tiling *tiling, const int step[2])
{
    struct rectangle rows = own_rows(tiling);
    const int64_t depth = step[0] && step[1] ? 1 : RIM_DEPTH;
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
static void plan_message(struct rim *rim, const struct operands *vectors, const int step[2],
                         double *send_buffer, size_t *at)
{
    const struct rectangle within = rows_within(rim->tiling, step),
                           beyond = rows_beyond(rim->tiling, step);
    const struct rectangle sent[2] = {within, rows_touching(within, step, 1)};
    const struct rectangle received[2] = {beyond, rows_touching(beyond, step, -1)};
    for (int is_r = 0; is_r < 2; is_r++)
        for (size_t number = 0; number < rectangle_rows(sent[is_r]); number++) {
            struct rim_row *ghost = entry_of(rim, rectangle_row(received[is_r], number));
            *(is_r ? &ghost->r : &ghost->p) = rim->ghosts + *at;
            add_copy(rim, rectangle_row(sent[is_r], number), is_r ? vectors->r : vectors->p,
                     &(double *){send_buffer + *at}, true);
            *at += rim->tiling->pitch;
        }
}

static void plan_rank_copies(struct rim *rim, const struct communicator *comm, struct pool *pool,
                             const struct operands *vectors)
{
    int steps[9][2], neighbours = 0;
    for (int i = 0; i < 9; i++) {
        const int rank = rim->tiling->ranks[i % 3][i / 3];
        if (rank < 0)
            continue;
        int *step = steps[neighbours++];
        step[0] = i % 3 - 1;
        step[1] = i / 3 - 1;
        const struct rectangle within = rows_within(rim->tiling, step);
        const size_t length = rim->tiling->pitch * (rectangle_rows(within) +
                                                    rectangle_rows(rows_touching(within, step, 1)));
        halo_plan_add_neighbour(&rim->plan, rank, rim->plan.send_count, length);
        halo_plan_add_send(&rim->plan, rim->plan.send_count, length);
    }
    rim->halo = halo_create(comm, pool, &rim->plan, STREAM_RIM);
    if (!POOL_ALLOC(pool, rim->ghosts, rim->plan.send_count + (size_t)2 * LANES))
        return;
    rim->ghosts += LANES; /* The stencil reads a little beyond each end of a row. */
    size_t at = 0;
    for (int i = 0; i < neighbours; i++)
        plan_message(rim, vectors, steps[i], halo_send_buffer(rim->halo), &at);
}

struct rim *rim_create(const struct communicator *comm, struct pool *pool,
                       const struct tiling *tiling, const struct operands *vectors)
{
    struct rim *rim;
    if (!POOL_ALLOC(pool, rim, 1))
        return NULL;
    rim->tiling = tiling;
    rim->plan.pool = pool;
    rim->set_length =
        COPIES_PER_EDGE_ROW * rows_between_threads(tiling) * tiling->pitch + (size_t)2 * LANES;
    POOL_ALLOC(pool, rim->first_set, 2 * rim->set_length);
    POOL_ALLOC(pool, rim->rows, rectangle_rows(rows_with_ghosts(tiling)));
    if (!POOL_ALLOC(pool, rim->copies, COPIES_PER_EDGE_ROW * rim_edge_rows(tiling) + CORNERS))
        return NULL;
    plan_thread_copies(rim, vectors);
    plan_rank_copies(rim, comm, pool, vectors);
    return rim;
}
