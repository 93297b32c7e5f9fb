#include "app/solver/trail/trail_units.h"

#include "app/operator/grid/stencil_layout.h"

static void describe_blocks(struct trail_units *table, const struct thread_range *range)
{
    for (int b = 0; b < range->count; b++) {
        const struct block *block = &range->blocks[b];
        table->units[b] = (struct unit){block->begin, block->end - block->begin,
                                        table->scratch + block->begin, NULL};
        table->links[b] = (struct unit_links){b, b, range->edges[b].is_boundary ? BOUNDARY : DEEP};
    }
    for (int b = 0; b < range->count; b++)
        for (int read = range->blocks[b].first_read - range->first;
             read <= range->blocks[b].last_read - range->first; read++) {
            if (read < 0 || read >= range->count)
                continue;
            const int low = b < read ? b : read, high = b < read ? read : b;
            table->links[high].first =
                low < table->links[high].first ? low : table->links[high].first;
            table->links[low].last = high > table->links[low].last ? high : table->links[low].last;
        }
}

/* Where a row across a face of the rank's box begins among a vector's ghosts. */
static size_t ghost_offset(const struct stencil_layout *layout, struct row_index row)
{
    const struct tiling *tiling = &layout->tiling;
    const int axis = row.at[1] < 0 || row.at[1] >= tiling->size[1];
    return layout->ghosts[tiling->grid_axis[axis]][row.at[axis] >= 0] +
           (size_t)row.at[!axis] * tiling->pitch;
}

/* Whether another thread or rank reads this row of the tile. */
static bool is_on_boundary(const struct stencil_layout *layout, struct rectangle tile,
                           struct row_index row)
{
    for (int axis = 0; axis < 2; axis++)
        for (int step = -layout->tile_halo_depth; step <= layout->tile_halo_depth; step++) {
            struct row_index other = row;
            other.at[axis] += step;
            if (tiling_has_row(&layout->tiling, other) &&
                !rectangle_holds(step * step == 1 ? tile : tiling_own_rows(&layout->tiling), other))
                return true;
        }
    return false;
}

static void describe_rows(struct trail_units *table, const struct stencil_layout *layout,
                          struct rectangle tile, double *zeros)
{
    const struct tiling *tiling = &layout->tiling;
    const int side = table->layer > 1;
    const size_t length = round_to_lanes(tiling->points); /* A line of mere padding is left out. */
    for (int u = 0; u < table->count; u++) {
        const struct row_index row = rectangle_row(table->rows, (size_t)u);
        struct unit *unit = &table->units[u];
        *unit = (struct unit){0, length, zeros, zeros};
        if (rectangle_holds(tiling_own_rows(tiling), row)) {
            const size_t begin = tiling_offset(tiling, row);
            *unit = (struct unit){begin, length, table->scratch + begin, NULL};
        } else if (tiling_has_row(tiling, row)) {
            *unit = (struct unit){ghost_offset(layout, row), length, NULL, NULL};
        }
        table->links[u] = (struct unit_links){u - side, u + side,
                                              !rectangle_holds(tile, row)         ? NOT_OWN
                                              : is_on_boundary(layout, tile, row) ? BOUNDARY
                                                                                  : DEEP};
    }
}

struct trail_units trail_units_create(struct pool *pool, const struct linear_operator *a,
                                      const struct thread_range *range, double *scratch)
{
    struct trail_units table = {.count = range->count, range->length};
    table.scratch = scratch;
    double *zeros = NULL;
    if (is_tiled(&a->tiling)) {
        table.rows = rectangle_widened(range->tile, a->layout->tile_halo_depth);
        if (a->stencil->shape != STENCIL_7_POINT) /* A layer is then a single row. */
            table.rows.first[0] = 0, table.rows.end[0] = 1;
        table.layer = (int)(table.rows.end[0] - table.rows.first[0]);
        table.count = range->length > 0 ? (int)rectangle_rows(table.rows) : 0;
        POOL_ALLOC(pool, zeros, a->tiling.pitch + (size_t)2 * LANES);
    }
    POOL_ALLOC(pool, table.units, table.count);
    if (!POOL_ALLOC(pool, table.links, table.count))
        return (struct trail_units){0};
    if (zeros)
        describe_rows(&table, a->layout, range->tile, zeros + LANES);
    else
        describe_blocks(&table, range);

    for (int depth = BOUNDARY + 1; depth < DEEP; depth++)
        for (int u = 0; u < table.count; u++)
            if (table.links[u].depth == depth - 1)
                FOR_EACH_LINKED (other, &table, u)
                    if (table.links[other].depth == DEEP)
                        table.links[other].depth = depth;
    return table;
}
