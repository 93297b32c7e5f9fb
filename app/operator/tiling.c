#include "app/operator/tiling.h"

#include <math.h>

static int64_t units_along(const struct tiling *tiling, int axis)
{
    return (tiling->size[axis] + tiling->unit - 1) / tiling->unit;
}

static double cost_of_tile(const struct tiling *tiling, struct tile_rule rule, const int parts[2])
{
    double side[2], growth = 1;
    for (int axis = 0; axis < 2; axis++) {
        side[axis] = ceil((double)units_along(tiling, axis) / parts[axis]);
        growth += rule.cut_cost[axis] * (parts[axis] - 1) / fmax(1, (double)tiling->size[axis]);
    }
    const double edge_rows = fmin(parts[0] - 1, 2) * side[1] + fmin(parts[1] - 1, 2) * side[0];
    return side[0] * side[1] * growth + rule.edge_cost * edge_rows;
}

struct tiling tiling_create(const int64_t grid[3], const struct box *box, bool y_first,
                            struct tile_rule rule, int threads)
{
    struct tiling tiling = {
        {1, 1}, .points = (size_t)box->size[0], pitch_for(box->size[0]), .unit = rule.unit};
    for (int axis = 0; axis < 2; axis++) {
        const int of_grid = tiling.grid_axis[axis] = y_first ? 1 + axis : 2 - axis;
        tiling.first[axis] = box->first[of_grid];
        tiling.size[axis] = box->size[of_grid];
        tiling.total[axis] = grid[of_grid];
    }

    double least = INFINITY;
    for (int across = 1; across <= threads && across <= most_tiles_along(tiling.size[0], rule);
         across++) {
        const int64_t most = most_tiles_along(tiling.size[1], rule);
        const int parts[2] = {across, threads / across < most ? threads / across : (int)most};
        const double cost = cost_of_tile(&tiling, rule, parts);
        if (cost < least) {
            least = cost;
            tiling.threads[0] = parts[0];
            tiling.threads[1] = parts[1];
        }
    }
    return tiling;
}

struct rectangle tiling_tile(const struct tiling *tiling, int thread)
{
    struct rectangle tile = {{0}, {0}};
    const int position[2] = {thread % tiling->threads[0], thread / tiling->threads[0]};
    for (int axis = 0; axis < 2 && position[1] < tiling->threads[1]; axis++) {
        const int64_t units = units_along(tiling, axis),
                      end = tiling->unit *
                            range_start(units, tiling->threads[axis], position[axis] + 1);
        tile.first[axis] = tiling->unit * range_start(units, tiling->threads[axis], position[axis]);
        tile.end[axis] = end < tiling->size[axis] ? end : tiling->size[axis];
    }
    return tile;
}

bool tiling_has_row(const struct tiling *tiling, struct row_index row)
{
    const struct rectangle grid = {
        {-tiling->first[0], -tiling->first[1]},
        {tiling->total[0] - tiling->first[0], tiling->total[1] - tiling->first[1]}};
    return rectangle_holds(grid, row);
}
