#include "comm/cartesian.h"

#include <math.h>
#include <string.h>

/* A halo point's cost in grid points. A face across x is gathered and applied point by point. */
static const double FACE_COST[3] = {2, 1, 1};

/* Rows with ghosts at their ends cannot run the stencil inside the update's loop. */
static const double X_CUT_SLOWDOWN = 1.15;

static double decomposition_cost(const int64_t grid[3], const int64_t most[3], const int parts[3])
{
    double side[3], volume = 1;
    for (int axis = 0; axis < 3; axis++) {
        if (parts[axis] > 1 && parts[axis] > most[axis])
            return INFINITY;
        side[axis] = ceil((double)grid[axis] / parts[axis]);
        volume *= side[axis];
    }
    double cost = parts[0] > 1 ? X_CUT_SLOWDOWN * volume : volume;
    for (int axis = 0; axis < 3; axis++)
        cost += FACE_COST[axis] * fmin(parts[axis] - 1, 2) * volume / side[axis];
    return cost;
}

/* `most` limits the parts along each axis. */
static double best_process_grid(const int64_t grid[3], const int64_t most[3], int ranks,
                                int best[3])
{
    double least = INFINITY;
    for (int x = 1; x <= ranks; x++)
        for (int y = 1; ranks % x == 0 && y <= ranks / x; y++) {
            const int parts[3] = {x, y, ranks / x / y};
            const double cost =
                ranks / x % y == 0 ? decomposition_cost(grid, most, parts) : INFINITY;
            if (cost < least) {
                least = cost;
                memcpy(best, parts, sizeof parts);
            }
        }
    return least;
}

/* The boxes along z in the strip that begins at z; the last strip may be lower than the others. */
static int strip_height(const struct box *box, int z)
{
    return box->strip < box->ranks[2] - z ? box->strip : box->ranks[2] - z;
}

static void locate_box(struct box *box, const int64_t grid[3], int64_t unit, int rank)
{
    if (rank >= box->ranks[0] * box->ranks[1] * box->ranks[2])
        return;
    const int column = rank / box->ranks[0], strip = box->strip ? box->strip : 1,
              z = column / box->ranks[1] / strip * strip, in_strip = column - z * box->ranks[1],
              height = box->strip ? strip_height(box, z) : 1;
    const int position[3] = {rank % box->ranks[0], in_strip / height, z + in_strip % height};
    for (int axis = 0; axis < 3; axis++) {
        const int parts = box->ranks[axis], at = box->position[axis] = position[axis];
        box->first[axis] = cartesian_cut(grid[axis], unit, parts, at);
        box->size[axis] = cartesian_cut(grid[axis], unit, parts, at + 1) - box->first[axis];
    }
}

int cartesian_rank(const struct box *box, const int position[3])
{
    const int y = position[1], z = position[2];
    if (box->rank_at || !box->strip) {
        const int index = position[0] + box->ranks[0] * (y + box->ranks[1] * z);
        return box->rank_at ? box->rank_at[index] : index;
    }
    const int first = z - z % box->strip;
    return position[0] +
           box->ranks[0] * (first * box->ranks[1] + y * strip_height(box, first) + z - first);
}

struct box cartesian_grouped(const int64_t grid[3], struct box box, int ranks_per_node, int rank)
{
    const int columns = ranks_per_node / box.ranks[0], *parts = box.ranks;
    double least = INFINITY;
    for (int height = 1; height <= columns && height <= parts[2] && columns < parts[1] * parts[2];
         height++) {
        /* The lengths of a node's faces across y and across z. */
        const double width = fmin(ceil((double)columns / height), parts[1]);
        const double faces = (width < parts[1]) * height * (double)grid[2] / parts[2] +
                             width * (double)grid[1] / parts[1];
        if (faces < least) {
            least = faces;
            box.strip = height > 1 ? height : 0;
        }
    }
    locate_box(&box, grid, 1, rank);
    return box;
}

struct box cartesian_limited(const int64_t grid[3], const int64_t most[3], int64_t unit, int ranks,
                             int rank)
{
    struct box box = {.ranks = {1, 1, 1}};
    while (isinf(best_process_grid(grid, most, ranks, box.ranks)))
        ranks--;
    locate_box(&box, grid, unit, rank);
    return box;
}

struct box cartesian_box(const int64_t grid[3], int ranks, int rank)
{
    return cartesian_limited(grid, grid, 1, ranks, rank);
}

struct box cartesian_pencil(const int64_t grid[3], int64_t thinnest, int ranks, int rank)
{
    struct box box = {.ranks = {1, 1, 1}};
    best_process_grid(grid, (int64_t[]){1, grid[1] / thinnest, grid[2] / thinnest}, ranks,
                      box.ranks);
    locate_box(&box, grid, 1, rank);
    return box;
}

struct box cartesian_columns(const int64_t grid[3], int whole_axis, int ranks, int rank)
{
    struct box box = {.ranks = {1, 1, 1}};
    int64_t most[3] = {grid[0] / 4, grid[1] / 4, grid[2] / 4};
    most[whole_axis] = 1;
    best_process_grid(grid, most, ranks, box.ranks);
    locate_box(&box, grid, 1, rank);
    return box;
}

struct box cartesian_slab(const int64_t grid[3], int axis, int64_t unit, int ranks, int rank)
{
    struct box box = {.ranks = {1, 1, 1}};
    const int64_t units = (grid[axis] + unit - 1) / unit;
    box.ranks[axis] = units < ranks ? (int)units : ranks;
    locate_box(&box, grid, unit, rank);
    return box;
}

static bool is_empty(const struct box *box)
{
    return box->size[0] == 0 || box->size[1] == 0 || box->size[2] == 0;
}

bool same_points(const struct box *a, const struct box *b)
{
    return (is_empty(a) && is_empty(b)) || (memcmp(a->first, b->first, sizeof a->first) == 0 &&
                                            memcmp(a->size, b->size, sizeof a->size) == 0);
}

int cartesian_neighbour(const struct box *box, int dx, int dy, int dz)
{
    const int step[3] = {dx, dy, dz};
    int position[3];
    for (int axis = 0; axis < 3; axis++) {
        position[axis] = box->position[axis] + step[axis];
        if (box->periodic[axis])
            position[axis] = (position[axis] + box->ranks[axis]) % box->ranks[axis];
        if (box->size[axis] == 0 || position[axis] < 0 || position[axis] >= box->ranks[axis])
            return -1;
    }
    return cartesian_rank(box, position);
}

int cartesian_across(const struct box *box, int face)
{
    int step[3] = {0};
    step[face / 2] = face % 2 ? 1 : -1;
    return cartesian_neighbour(box, step[0], step[1], step[2]);
}
