#include "app/operator/stencil_layout.h"

enum { SHORTEST_BLOCK = 2048 };

static size_t pitch_for(int64_t nx)
{
    return round_to_lanes((size_t)nx + 1);
}

static size_t rows_per_block(const struct stencil *stencil, struct cut cut, size_t pitch)
{
    const size_t places =
        block_places(cut, stencil->grid[0] * stencil->grid[1] * stencil->grid[2], SHORTEST_BLOCK);
    return pitch < places ? places / pitch : 1;
}

/* With corners, the transpose's powers are short sums of products only if west equals east. */
static bool cuts_into_layers(const struct stencil *stencil, struct cut cut)
{
    const struct stencil_weights a = stencil->weight;
    return cut.layered && (stencil->shape != STENCIL_9_POINT || a.west == a.east) &&
           stencil->grid[layer_axis(stencil)] / cut.ranks / cut.layered >= FEWEST_LAYERS;
}

static struct box box_for(const struct stencil *stencil, struct cut cut)
{
    if (cuts_into_layers(stencil, cut))
        return cartesian_slab(stencil->grid, layer_axis(stencil), 1, cut.ranks, cut.rank);
    if (!cut.fixed_blocks)
        return cartesian_box(stencil->grid, cut.ranks, cut.rank);
    if (stencil->grid[2] > 1)
        return cartesian_slab(stencil->grid, 2, 1, cut.ranks, cut.rank);
    const size_t rows = rows_per_block(stencil, cut, pitch_for(stencil->grid[0]));
    return cartesian_slab(stencil->grid, 1, (int64_t)rows, cut.ranks, cut.rank);
}

struct stencil_layout stencil_layout(const struct stencil *stencil, struct cut cut)
{
    const struct box box = box_for(stencil, cut);
    struct stencil_layout it = {box, (size_t)box.size[0], (size_t)box.size[1], (size_t)box.size[2],
                                .pitch = pitch_for(box.size[0])};
    it.layered = cuts_into_layers(stencil, cut);
    it.length = it.pitch * it.ny * it.nz;

    /* LANES zeros part each face from the next, since the stencil reads one place past a row. */
    const size_t face[3] = {round_to_lanes(it.ny * it.nz), it.nz * it.pitch, it.ny * it.pitch};
    it.ghost_length = LANES;
    for (int axis = 0; axis < 3; axis++)
        for (int side = 0; side < 2; side++) {
            int step[3] = {0};
            step[axis] = side ? 1 : -1;
            if (cartesian_neighbour(&box, step[0], step[1], step[2]) < 0)
                continue;
            it.ghosts[axis][side] = it.length + it.ghost_length + LANES;
            it.ghost_length += face[axis] + (size_t)2 * LANES;
        }
    return it;
}

/* ---- Blocks ---- */

/* Rows on a y face stand alone, so that the others make plain blocks of equal length. A group also
 * ends where a thread's equal share of the rows does, unless the blocks must be fixed. */
static size_t end_of_group(const struct stencil *stencil, const struct stencil_layout *it,
                           struct cut cut, size_t row)
{
    const size_t rows = it->ny * it->nz, group = rows_per_block(stencil, cut, it->pitch),
                 y = row % it->ny;
    if (cut.fixed_blocks && stencil->grid[2] == 1)
        return row + group < rows ? row + group : rows;
    if (y == 0 || y == it->ny - 1)
        return row + 1;

    size_t limit = row - y + it->ny - 1;
    const size_t threads = (size_t)cut.threads,
                 next_thread = ((row + 1) * threads + rows - 1) / rows;
    if (!cut.fixed_blocks && next_thread * rows / threads < limit)
        limit = next_thread * rows / threads;
    return limit - row < 2 * group ? limit : row + group;
}

/* A row is cut only if it is longer than the longest block. */
static int cut_blocks(const struct stencil *stencil, const struct stencil_layout *it,
                      struct cut cut, struct block *blocks)
{
    const int64_t pieces = (int64_t)((it->pitch + LONGEST_BLOCK - 1) / LONGEST_BLOCK);
    int count = 0;
    for (size_t row = 0, next; row < it->ny * it->nz; row = next) {
        next = end_of_group(stencil, it, cut, row);
        const int64_t lines = (int64_t)((next - row) * it->pitch / LANES);
        for (int64_t piece = 0; piece < pieces; piece++, count++)
            if (blocks) {
                blocks[count].begin =
                    row * it->pitch + LANES * (size_t)share_start(lines, pieces, piece);
                blocks[count].end =
                    row * it->pitch + LANES * (size_t)share_start(lines, pieces, piece + 1);
            }
    }
    return count;
}

static void classify(const struct stencil *stencil, const struct stencil_layout *it,
                     struct block *block)
{
    block->reads_ghosts = it->ghosts[0][0] || it->ghosts[0][1];
    block->plain = !block->reads_ghosts;
    for (size_t row = block->begin / it->pitch; row * it->pitch < block->end; row++) {
        block->reads_ghosts |= row_reads_ghost_rows(it, row % it->ny, row / it->ny);
        block->plain &= !row_is_on_face(stencil, it, row % it->ny, row / it->ny);
    }
}

struct block *stencil_blocks(const struct stencil *stencil, const struct stencil_layout *it,
                             struct cut cut, struct pool *pool, int *count)
{
    *count = cut_blocks(stencil, it, cut, NULL);
    struct block *blocks;
    if (!TAKE(pool, blocks, *count))
        return NULL;
    cut_blocks(stencil, it, cut, blocks);

    const size_t reach =
        it->nz > 1 ? it->pitch * it->ny : it->pitch + (stencil->shape == STENCIL_9_POINT);
    for (int b = 0, first = 0, last = 0; b < *count; b++) {
        while (blocks[first].end + reach <= blocks[b].begin)
            first++;
        while (last + 1 < *count && blocks[last + 1].begin < blocks[b].end + reach)
            last++;
        blocks[b].first_read = first;
        blocks[b].last_read = last;
        classify(stencil, it, &blocks[b]);
        blocks[b].cost = (double)(blocks[b].end - blocks[b].begin);
    }
    return blocks;
}

/* ---- Halo ---- */

static void plan_x_face(struct halo_plan *plan, const struct stencil_layout *it, int side, int rank)
{
    halo_plan_add_neighbour(plan, rank, it->ghosts[0][side], it->ny * it->nz);
    for (size_t row = 0; row < it->ny * it->nz; row++)
        halo_plan_add_send(plan, row * it->pitch + (side ? it->nx - 1 : 0), 1);
}

static void plan_y_face(struct halo_plan *plan, const struct stencil_layout *it, int side, int rank)
{
    halo_plan_add_neighbour(plan, rank, it->ghosts[1][side], it->nz * it->pitch);
    for (size_t z = 0; z < it->nz; z++)
        halo_plan_add_send(plan, (z * it->ny + (side ? it->ny - 1 : 0)) * it->pitch, it->pitch);
}

static void plan_z_face(struct halo_plan *plan, const struct stencil_layout *it, int side, int rank)
{
    const size_t plane = it->ny * it->pitch;
    halo_plan_add_neighbour(plan, rank, it->ghosts[2][side], plane);
    halo_plan_add_send(plan, side ? it->length - plane : 0, plane);
}

static void plan_corner(struct halo_plan *plan, const struct stencil_layout *it, int east,
                        int north)
{
    const int rank = cartesian_neighbour(&it->box, east ? 1 : -1, north ? 1 : -1, 0);
    if (rank < 0)
        return;
    const size_t column = it->ghosts[0][east];
    halo_plan_add_neighbour(plan, rank, north ? column + it->ny : column - 1, 1);
    halo_plan_add_send(plan, (north ? it->ny - 1 : 0) * it->pitch + (east ? it->nx - 1 : 0), 1);
}

struct halo_plan stencil_halo(const struct stencil *stencil, const struct stencil_layout *it,
                              struct pool *pool)
{
    struct halo_plan plan = {.pool = pool};
    for (int side = 0; side < 2; side++) {
        const int step = side ? 1 : -1;
        if (it->ghosts[0][side])
            plan_x_face(&plan, it, side, cartesian_neighbour(&it->box, step, 0, 0));
        if (it->ghosts[1][side])
            plan_y_face(&plan, it, side, cartesian_neighbour(&it->box, 0, step, 0));
        if (it->ghosts[2][side])
            plan_z_face(&plan, it, side, cartesian_neighbour(&it->box, 0, 0, step));
        for (int north = 0; stencil->shape == STENCIL_9_POINT && north < 2; north++)
            plan_corner(&plan, it, side, north);
    }
    return plan;
}
