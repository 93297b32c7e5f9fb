#include "app/preconditioner/multigrid/level.h"

#include <float.h>
#include <math.h>

/* A smaller tile is not worth the barriers, nor the coupling that the smoother loses at its faces.
 */
enum { FEWEST_CELLS_PER_TILE = 256 };

size_t level_room_per_row(const struct level *level, enum array_group group)
{
    const size_t arrays[ARRAY_GROUPS] = {2, 4, level->grid[2] > 1 ? 4 : 0, 2, 1};
    return arrays[group] * (level->pitch + (group == X_COEFFICIENTS ? LANES : 0));
}

/* Large arrays begin on huge pages. A step reads them all at the same index, so each is shifted by
 * another amount to keep them out of each other's cache sets. */
static void *allocate_staggered(struct pool *pool, size_t rows, size_t row_bytes)
{
    const size_t shift = pool->count % 13 * 4416;
    char *memory = pool_alloc_untouched(pool, rows * row_bytes + shift, 1);
    return memory ? memory + shift : NULL;
}

struct level *level_create(const struct communicator *comm, struct pool *pool,
                           const int64_t grid[3], struct box box, bool is_finest)
{
    struct level *level;
    if (!POOL_ALLOC(pool, level, 1))
        return NULL;
    for (int axis = 0; axis < 3; axis++) {
        const bool periodic = box.periodic[axis] && grid[axis] > 1;
        level->grid[axis] = grid[axis];
        level->size[axis] = (size_t)box.size[axis];
        level->wraps[axis] = periodic && box.ranks[axis] == 1;
        box.periodic[axis] = periodic && box.ranks[axis] > 1;
        box.cuts[axis] = POOL_ALLOC(pool, level->cuts[axis], box.ranks[axis] + 1);
    }
    level->box = box;
    level->pitch = pitch_for(box.size[0]);
    level->halo = box_halo_of_faces(comm, pool, &box, STREAM_PRECONDITIONER);

    const size_t rows = level_row_count(level);
    level->rows = pool_alloc_untouched(pool, rows, sizeof *level->rows);
    level->tile_rows = pool_alloc_untouched(pool, rows, sizeof *level->tile_rows);
    for (enum array_group group = 0; group < ARRAY_GROUPS; group++)
        level->coefficients[group] =
            allocate_staggered(pool, rows, level_room_per_row(level, group) * sizeof(float));
    level->spare = allocate_staggered(pool, rows, level->pitch * sizeof(double));
    if (!is_finest) {
        level->b = allocate_staggered(pool, rows, level->pitch * sizeof(double));
        level->x = allocate_staggered(pool, rows, level->pitch * sizeof(double));
    }
    level->pool_mark = pool->count;
    return pool->exhausted ? NULL : level;
}

void level_choose_tiles(struct level *level, int threads, const double strength[3], int last_axis)
{
    const size_t worthwhile = level->size[0] * level_row_count(level) / FEWEST_CELLS_PER_TILE;
    /* Couplings that the tiles cut cost further iterations. */
    const double weight = 10 / (strength[0] + strength[1] + strength[2] + DBL_MIN);
    struct tile_rule rule = {2, 1, .cut_cost = {weight * strength[1], weight * strength[2]}};
    if (last_axis > 0) /* The smoother needs whole lines along it, above all on small levels. */
        rule.cut_cost[last_axis - 1] = 20 + 1e6 / level_cells(level);
    level->tiling = tiling_create(level->grid, &level->box, true, rule,
                                  worthwhile < (size_t)threads ? (int)worthwhile : threads);
}

static struct tile_row describe_row(const struct level *level, struct rectangle tile,
                                    struct row_index index)
{
    const struct row_position at = row_at(level, (size_t)index.at[0], (size_t)index.at[1]);
    struct tile_row row = {at.number, .is_last_child = true};
    for (int d = 0; d < DIRECTIONS; d++) {
        const int axis = d / 2 - 1;
        const bool is_in_box = d > EAST && !is_on_face(level, at, d);
        if (is_in_box && index.at[axis] != (d % 2 ? tile.end[axis] - 1 : tile.first[axis]))
            row.inside |= (unsigned char)(1 << d);
        else if (is_in_box || level->halo.incoming[d] || level->wraps[d / 2])
            row.outside |= (unsigned char)(1 << d);
        if (is_in_box && d / 2 == level_layer_axis(level))
            row.joined |= row.outside & 1 << d;
    }
    for (int axis = 1; axis < 3; axis++)
        row.is_last_child &=
            !level->coarsened[axis] || at.at[axis] % 2 || at.at[axis] + 1 == level->size[axis];
    if (level->coarser)
        row.coarse_offset =
            level->coarser->pitch *
            row_at(level->coarser, at.at[1] >> level->coarsened[1], at.at[2] >> level->coarsened[2])
                .number;
    return row;
}

void level_describe_tile(const struct level *level, int thread)
{
    const struct rectangle tile = tiling_tile(&level->tiling, thread);
    struct tile_row *rows = level->tile_rows + rows_before_tile(level, tile);
    for (size_t k = 0; k < rectangle_rows(tile); k++)
        rows[k] = describe_row(level, tile, rectangle_row(tile, k));
}

void level_barrier(struct multigrid_thread *thread)
{
    if (!thread->is_alone)
        thread->seconds_waiting += team_barrier(thread->member);
}

void level_arrive(struct multigrid_thread *thread)
{
    thread->seconds_waiting += team_wait(thread->member, CHANNEL_BARRIER);
    team_arrive(thread->member);
}

/* An exchange with no other rank is only a barrier, unless a network is being emulated. */
static enum channel channel_of(const struct level *level)
{
    return level->halo.has_neighbours || level->scope == SCOPE_NETWORK ? CHANNEL_EXCHANGE
                                                                       : CHANNEL_BARRIER;
}

void level_start_exchange(const struct level *level, struct multigrid_thread *thread)
{
    if (channel_of(level) == CHANNEL_EXCHANGE)
        thread->seconds_waiting +=
            team_start_exchange(thread->member, level->halo.messages, level->halo.ghosts);
    else if (!thread->is_alone)
        level_arrive(thread);
}

bool level_test_exchange(const struct level *level, struct multigrid_thread *thread)
{
    return thread->is_alone || team_test(thread->member, channel_of(level));
}

void level_finish_exchange(const struct level *level, struct multigrid_thread *thread)
{
    if (!thread->is_alone)
        thread->seconds_waiting += team_wait(thread->member, channel_of(level));
}
