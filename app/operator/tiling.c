#include "app/operator/tiling.h"

#include <math.h>

static int64_t most_parts(int64_t rows)
{
    return rows < TILE_HALO_DEPTH ? 1 : rows / TILE_HALO_DEPTH;
}

bool tiling_is_possible(const int64_t grid[3], int ranks, int threads)
{
    const int *parts = (struct box[])
    {
        cartesian_pencil(grid, TILE_HALO_DEPTH, ranks, 0)
        } -> ranks;
    return parts[1] * parts[2] == ranks &&
           most_parts(grid[1] / parts[1]) * most_parts(grid[2] / parts[2]) >= threads;
}

/* A row beside another tile costs about as much again, for its copies and its neighbour's q. */
static double cost_of_tile(const int64_t size[2], const int parts[2])
{
    const double width = ceil((double)size[0] / parts[0]),
                 height = ceil((double)size[1] / parts[1]);
    return width * height + fmin(parts[0] - 1, 2) * height + fmin(parts[1] - 1, 2) * width;
}

static void choose_threads(struct tiling *tiling, int threads)
{
    double least = INFINITY;
    for (int across = 1; across <= threads && across <= most_parts(tiling->size[0]); across++) {
        const int64_t most = most_parts(tiling->size[1]);
        const int parts[2] = {across, threads / across < most ? threads / across : (int)most};
        const double cost = cost_of_tile(tiling->size, parts);
        if (cost < least) {
            least = cost;
            tiling->threads[0] = parts[0];
            tiling->threads[1] = parts[1];
        }
    }
}

struct tiling tiling_create(const int64_t grid[3], const struct box *box, bool is_3d, size_t pitch,
                            int threads)
{
    struct tiling tiling = {.points = (size_t)grid[0], .pitch = pitch};
    for (int axis = 0; axis < 2; axis++) {
        const int of_grid = is_3d ? 1 + axis : 2 - axis;
        tiling.first[axis] = box->first[of_grid];
        tiling.size[axis] = box->size[of_grid];
        tiling.total[axis] = grid[of_grid];
    }
    for (int i = -1; i <= 1; i++)
        for (int j = -1; j <= 1; j++)
            tiling.ranks[1 + i][1 + j] =
                i || j ? cartesian_neighbour(box, 0, is_3d ? i : j, is_3d ? j : i) : -1;
    choose_threads(&tiling, threads);
    return tiling;
}

struct rectangle tiling_tile(const struct tiling *tiling, int thread)
{
    struct rectangle tile = {{0}, {0}};
    const int position[2] = {thread % tiling->threads[0], thread / tiling->threads[0]};
    for (int axis = 0; axis < 2 && position[1] < tiling->threads[1]; axis++) {
        tile.first[axis] = range_start(tiling->size[axis], tiling->threads[axis], position[axis]);
        tile.end[axis] = range_start(tiling->size[axis], tiling->threads[axis], position[axis] + 1);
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
