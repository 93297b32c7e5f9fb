#include "app/operator/grid/stencil_layout.h"

#include "app/operator/grid/box_halo.h"

#include <math.h>
#include <string.h>

enum { SHORTEST_BLOCK = 2048 };

/* Varying coefficients are applied to a block just before its update, so the block's product must
 * stay in the cache nearest to the core. */
enum { VARIABLE_BLOCK = 4096 };

static size_t rows_per_block(const struct stencil *stencil, struct decomposition decomposition,
                             size_t pitch)
{
    size_t elements = block_length(
        decomposition, stencil->grid[0] * stencil->grid[1] * stencil->grid[2], SHORTEST_BLOCK);
    if (stencil->varies && elements > VARIABLE_BLOCK)
        elements = VARIABLE_BLOCK;
    return pitch < elements ? elements / pitch : 1;
}

/* A row beside another tile costs about as much again, as it is swept apart from its neighbours. */
static const struct tile_rule SWEEP_TILES = {1, TILE_HALO_DEPTH, .edge_cost = 1};

/* A halo of depth 1 can follow the user's boxes, but a deeper one needs boxes of its own. */
static bool keeps_box(struct decomposition decomposition)
{
    return decomposition.box && decomposition.tile_halo_depth < TILE_HALO_DEPTH;
}

bool stencil_splits_into_tiles(const struct stencil *stencil, struct decomposition decomposition)
{
    /* Lagged BiCGStab needs the transpose's powers as short sums of products. With corners they are
     * that only if west equals east. */
    const struct stencil_weights a = stencil->weight;
    if (!decomposition.tiled || stencil->varies ||
        (decomposition.tile_halo_depth == TILE_HALO_DEPTH && stencil->shape == STENCIL_9_POINT &&
         a.west != a.east) ||
        (keeps_box(decomposition) && decomposition.box->ranks[0] > 1))
        return false;
    const struct box smallest =
        cartesian_pencil(stencil->grid, TILE_HALO_DEPTH, decomposition.ranks, 0);
    return smallest.ranks[1] * smallest.ranks[2] == decomposition.ranks &&
           most_tiles_along(smallest.size[1], SWEEP_TILES) *
                   most_tiles_along(smallest.size[2], SWEEP_TILES) >=
               decomposition.tiled;
}

static struct box box_for(const struct stencil *stencil, struct decomposition decomposition)
{
    const int ranks = decomposition.ranks, rank = decomposition.rank;
    const int64_t *grid = stencil->grid,
                  most[3] = {stencil_is_wide(stencil) ? 1 : grid[0], grid[1], grid[2]};
    if (stencil_splits_into_tiles(stencil, decomposition) && !keeps_box(decomposition))
        return cartesian_grouped(grid, cartesian_pencil(grid, TILE_HALO_DEPTH, ranks, rank),
                                 decomposition.ranks_per_node, rank);
    if (!decomposition.fixed_blocks && decomposition.box)
        return *decomposition.box;
    if (!decomposition.fixed_blocks)
        return cartesian_grouped(grid, cartesian_limited(grid, most, 1, ranks, rank),
                                 decomposition.ranks_per_node, rank);
    if (stencil->grid[2] > 1)
        return cartesian_slab(stencil->grid, 2, 1, ranks, rank);
    const size_t rows = rows_per_block(stencil, decomposition, pitch_for(stencil->grid[0]));
    return cartesian_slab(stencil->grid, 1, (int64_t)rows, ranks, rank);
}

struct stencil_layout stencil_layout(const struct stencil *stencil,
                                     struct decomposition decomposition)
{
    struct box box = box_for(stencil, decomposition);
    memcpy(box.periodic, stencil->periodic, sizeof box.periodic);
    struct stencil_layout layout = {box, (size_t)box.size[0], (size_t)box.size[1],
                                    (size_t)box.size[2], .pitch = pitch_for(box.size[0])};
    if (stencil_splits_into_tiles(stencil, decomposition)) {
        layout.tiling = tiling_create(stencil->grid, &box, stencil->shape == STENCIL_7_POINT,
                                      SWEEP_TILES, decomposition.threads);
        layout.tile_halo_depth = decomposition.tile_halo_depth;
    }
    layout.length = layout.pitch * layout.ny * layout.nz;

    /* LANES zeros part each face from the next, since the stencil reads one element past a row. */
    const size_t face[3] = {round_to_lanes(layout.ny * layout.nz), layout.nz * layout.pitch,
                            layout.ny * layout.pitch};
    layout.ghost_length = LANES;
    for (int axis = 0; axis < 3; axis++)
        for (int side = 0; side < 2; side++) {
            if (cartesian_across(&box, 2 * axis + side) < 0)
                continue;
            layout.ghosts[axis][side] = layout.length + layout.ghost_length + LANES;
            layout.ghost_length += face[axis] + (size_t)2 * LANES;
        }
    for (int edge = 0; stencil->shape == STENCIL_27_POINT && edge < 4; edge++) {
        const int *step = neighbour_steps[DIRECTIONS + edge];
        if (cartesian_neighbour(&box, 0, step[1], step[2]) < 0)
            continue;
        layout.edge_ghosts[edge] = layout.length + layout.ghost_length + LANES;
        layout.ghost_length += layout.pitch + (size_t)2 * LANES;
    }
    return layout;
}

/* ---- Blocks ---- */

/* Rows on a y face stand alone, so that the others make fusable blocks of equal length. A group
 * also ends where a thread's range of the rows does, unless the blocks must be fixed. */
static size_t end_of_group(const struct stencil *stencil, const struct stencil_layout *layout,
                           struct decomposition decomposition, size_t row)
{
    const size_t rows = layout->ny * layout->nz,
                 group = rows_per_block(stencil, decomposition, layout->pitch),
                 y = row % layout->ny;
    if (decomposition.fixed_blocks && stencil->grid[2] == 1)
        return row + group < rows ? row + group : rows;
    if (y == 0 || y == layout->ny - 1)
        return row + 1;

    size_t limit = row - y + layout->ny - 1;
    const size_t threads = (size_t)decomposition.threads,
                 next_thread = ((row + 1) * threads + rows - 1) / rows;
    if (!decomposition.fixed_blocks && next_thread * rows / threads < limit)
        limit = next_thread * rows / threads;
    return limit - row < 2 * group ? limit : row + group;
}

/* A row is cut only if it is longer than the longest block. */
static int make_blocks(const struct stencil *stencil, const struct stencil_layout *layout,
                       struct decomposition decomposition, struct block *blocks)
{
    const int64_t pieces = (int64_t)((layout->pitch + LONGEST_BLOCK - 1) / LONGEST_BLOCK);
    int count = 0;
    for (size_t row = 0, next; row < layout->ny * layout->nz; row = next) {
        next = end_of_group(stencil, layout, decomposition, row);
        const int64_t lines = (int64_t)((next - row) * layout->pitch / LANES);
        for (int64_t piece = 0; piece < pieces; piece++, count++)
            if (blocks) {
                blocks[count].begin =
                    row * layout->pitch + LANES * (size_t)range_start(lines, pieces, piece);
                blocks[count].end =
                    row * layout->pitch + LANES * (size_t)range_start(lines, pieces, piece + 1);
            }
    }
    return count;
}

static void classify(const struct stencil *stencil, const struct stencil_layout *layout,
                     struct block *block)
{
    block->reads_ghosts = layout->ghosts[0][0] || layout->ghosts[0][1];
    block->fusable = !block->reads_ghosts && !stencil->varies;
    for (size_t row = block->begin / layout->pitch; row * layout->pitch < block->end; row++) {
        block->reads_ghosts |= row_reads_ghost_rows(layout, row % layout->ny, row / layout->ny);
        block->fusable &= !row_is_on_face(stencil, layout, row % layout->ny, row / layout->ny);
    }
}

static struct block *stencil_blocks(const struct stencil *stencil,
                                    const struct stencil_layout *layout,
                                    struct decomposition decomposition, struct pool *pool,
                                    int *count)
{
    *count = make_blocks(stencil, layout, decomposition, NULL);
    struct block *blocks;
    if (!POOL_ALLOC(pool, blocks, *count))
        return NULL;
    make_blocks(stencil, layout, decomposition, blocks);

    const size_t to_face = layout->nz > 1 ? layout->pitch * layout->ny
                                          : layout->pitch + (stencil->shape == STENCIL_9_POINT);
    const size_t reach = to_face + (stencil_is_wide(stencil) ? 2 * layout->pitch : 0);
    for (int b = 0, first = 0, last = 0; b < *count; b++) {
        while (blocks[first].end + reach <= blocks[b].begin)
            first++;
        while (last + 1 < *count && blocks[last + 1].begin < blocks[b].end + reach)
            last++;
        blocks[b].first_read = first;
        blocks[b].last_read = last;
        classify(stencil, layout, &blocks[b]);
        blocks[b].cost = (double)(blocks[b].end - blocks[b].begin);
    }
    return blocks;
}

/* ---- Halo ---- */

static void plan_x_face(struct halo_plan *plan, const struct stencil_layout *layout, int side)
{
    halo_plan_add_face(plan, WEST + side, cartesian_across(&layout->box, WEST + side),
                       layout->ghosts[0][side], layout->ny * layout->nz);
    for (size_t row = 0; row < layout->ny * layout->nz; row++)
        halo_plan_add_send(plan, row * layout->pitch + (side ? layout->nx - 1 : 0), 1);
}

static void plan_y_face(struct halo_plan *plan, const struct stencil_layout *layout, int side)
{
    halo_plan_add_face(plan, SOUTH + side, cartesian_across(&layout->box, SOUTH + side),
                       layout->ghosts[1][side], layout->nz * layout->pitch);
    for (size_t z = 0; z < layout->nz; z++)
        halo_plan_add_send(plan, (z * layout->ny + (side ? layout->ny - 1 : 0)) * layout->pitch,
                           layout->pitch);
}

static void plan_z_face(struct halo_plan *plan, const struct stencil_layout *layout, int side)
{
    const size_t plane = layout->ny * layout->pitch;
    halo_plan_add_face(plan, BELOW + side, cartesian_across(&layout->box, BELOW + side),
                       layout->ghosts[2][side], plane);
    halo_plan_add_send(plan, side ? layout->length - plane : 0, plane);
}

static void plan_corner(struct halo_plan *plan, const struct stencil_layout *layout, int east,
                        int north)
{
    const int rank = cartesian_neighbour(&layout->box, east ? 1 : -1, north ? 1 : -1, 0);
    if (rank < 0)
        return;
    const size_t column = layout->ghosts[0][east];
    halo_plan_add_neighbour(plan, rank, north ? column + layout->ny : column - 1, 1);
    halo_plan_add_send(
        plan, (north ? layout->ny - 1 : 0) * layout->pitch + (east ? layout->nx - 1 : 0), 1);
}

static void plan_edge(struct halo_plan *plan, const struct stencil_layout *layout, int edge)
{
    const int *step = neighbour_steps[DIRECTIONS + edge];
    const size_t y = step[1] > 0 ? layout->ny - 1 : 0, z = step[2] > 0 ? layout->nz - 1 : 0;
    halo_plan_add_face(plan, DIRECTIONS + edge,
                       cartesian_neighbour(&layout->box, 0, step[1], step[2]),
                       layout->edge_ghosts[edge], layout->pitch);
    halo_plan_add_send(plan, (y + layout->ny * z) * layout->pitch, layout->pitch);
}

static struct halo_plan stencil_halo(const struct stencil *stencil,
                                     const struct stencil_layout *layout, struct pool *pool)
{
    struct halo_plan plan = {.pool = pool};
    for (int side = 0; side < 2; side++) {

        if (layout->ghosts[0][side])
            plan_x_face(&plan, layout, side);
        if (layout->ghosts[1][side])
            plan_y_face(&plan, layout, side);
        if (layout->ghosts[2][side])
            plan_z_face(&plan, layout, side);
        for (int north = 0; stencil->shape == STENCIL_9_POINT && !stencil->varies && north < 2;
             north++)
            plan_corner(&plan, layout, side, north);
    }
    for (int edge = 0; edge < 4; edge++)
        if (layout->edge_ghosts[edge])
            plan_edge(&plan, layout, edge);
    return plan;
}

/* ---- The operator ---- */

static int64_t unknown_at(const struct linear_operator *a, size_t element)
{
    const struct stencil_layout *layout = a->layout;
    const int64_t *grid = a->stencil->grid, *first = layout->box.first;
    const size_t x = element % layout->pitch, y = element / layout->pitch % layout->ny,
                 z = element / layout->pitch / layout->ny;
    if (x >= layout->nx)
        return -1;
    return ((first[2] + (int64_t)z) * grid[1] + first[1] + (int64_t)y) * grid[0] + first[0] +
           (int64_t)x;
}

static void describe_bands(struct linear_operator *a)
{
    const enum stencil_shape shape = a->stencil->shape;
    const size_t pitch = a->layout->pitch;
    if (pitch <= LANES || shape == STENCIL_27_POINT)
        return;
    if (shape == STENCIL_9_POINT)
        a->bands[a->band_count++] = pitch - 1;
    a->bands[a->band_count++] = pitch;
    if (shape != STENCIL_5_POINT)
        a->bands[a->band_count++] = shape == STENCIL_9_POINT ? pitch + 1 : pitch * a->layout->ny;
}

struct linear_operator stencil_operator_base(const struct stencil *stencil,
                                             const struct stencil_layout *layout,
                                             struct decomposition decomposition,
                                             const struct kernels *kernels, struct pool *pool)
{
    const int64_t *grid = stencil->grid;
    struct linear_operator a = {
        .kernels = kernels,
        .unknowns = grid[0] * grid[1] * grid[2],
        .length = layout->length,
        .ghost_length = layout->ghost_length,
        .halo = stencil_halo(stencil, layout, pool),
        .diameter = fmax(fmax((double)grid[0], (double)grid[1]), (double)grid[2]),
        .row_width = stencil_point_count(stencil),
        .stencil = stencil,
        .layout = layout,
        .tiling = layout->tiling,
        .unknown_at = unknown_at,
    };
    a.blocks = stencil_blocks(stencil, layout, decomposition, pool, &a.block_count);
    describe_bands(&a);
    return a;
}
