/* How a rank's box of a grid is divided among its threads, for the sweeps of trail.h and
 * for the multigrid's smoother.
 *
 * The grid's rows run along x, and tiles never cut them. The rows form a plane, whose axes are y
 * and z. Each rank has a rectangle of that plane, and each thread has a tile of the rectangle. */
#ifndef PIPESTAB_TILING_H
#define PIPESTAB_TILING_H

#include "comm/cartesian.h"

#include "kernels/kernels.h"

/* A row of the grid, counted from the first row of this rank. */
struct row_index {
    int64_t at[2];
};

struct rectangle {
    int64_t first[2], end[2];
};

struct tiling {
    int threads[2];                      /* along each axis; zeros if the grid is not tiled */
    int64_t first[2], size[2], total[2]; /* this rank's rows among all of the grid's */
    size_t points, pitch;                /* of a row */
    int grid_axis[2];
    int64_t unit;
};

struct tile_rule {
    int64_t unit, thinnest; /* tiles begin at multiples of `unit` rows, and are this many units
                               thick at least */
    double edge_cost;       /* the further work for a row beside another tile, in rows */
    double
        cut_cost[2]; /* the factor by which work would grow if all faces across an axis were cut */
};

static inline int64_t most_tiles_along(int64_t rows, struct tile_rule rule)
{
    const int64_t most = (rows + rule.unit - 1) / rule.unit / rule.thinnest;
    return most > 1 ? most : 1;
}

/* Chooses the tiles with the least work for the busiest thread. Some threads may get no tile. The
 * plane's axis 0 is y if `y_first`, and otherwise z. */
struct tiling tiling_create(const int64_t grid[3], const struct box *box, bool y_first,
                            struct tile_rule rule, int threads);

/* A thread without a tile gets an empty rectangle. */
struct rectangle tiling_tile(const struct tiling *tiling, int thread);

bool tiling_has_row(const struct tiling *tiling, struct row_index row); /* on any rank */

static inline bool is_tiled(const struct tiling *tiling)
{
    return tiling->threads[0] > 0;
}

static inline struct rectangle tiling_own_rows(const struct tiling *tiling)
{
    return (struct rectangle){{0, 0}, {tiling->size[0], tiling->size[1]}};
}

/* Where one of this rank's rows begins in a vector. */
static inline size_t tiling_offset(const struct tiling *tiling, struct row_index row)
{
    return (size_t)(row.at[1] * tiling->size[0] + row.at[0]) * tiling->pitch;
}

static inline size_t rectangle_rows(struct rectangle rectangle)
{
    return (size_t)((rectangle.end[0] - rectangle.first[0]) *
                    (rectangle.end[1] - rectangle.first[1]));
}

static inline bool rectangle_holds(struct rectangle rectangle, struct row_index row)
{
    return row.at[0] >= rectangle.first[0] && row.at[0] < rectangle.end[0] &&
           row.at[1] >= rectangle.first[1] && row.at[1] < rectangle.end[1];
}

static inline struct rectangle rectangle_widened(struct rectangle rectangle, int64_t rows)
{
    return (struct rectangle){{rectangle.first[0] - rows, rectangle.first[1] - rows},
                              {rectangle.end[0] + rows, rectangle.end[1] + rows}};
}

/* These two convert between a rectangle's rows and their numbers, with axis 0 running fastest. */
static inline struct row_index rectangle_row(struct rectangle rectangle, size_t number)
{
    const int64_t width = rectangle.end[0] - rectangle.first[0];
    // NOLINTNEXTLINE(clang-analyzer-core.DivideZero): a rectangle that has a row has a width.
    return (struct row_index){{rectangle.first[0] + (int64_t)number % width,
                               rectangle.first[1] + (int64_t)number / width}};
}

static inline size_t rectangle_number(struct rectangle rectangle, struct row_index row)
{
    return (size_t)((row.at[1] - rectangle.first[1]) * (rectangle.end[0] - rectangle.first[0]) +
                    row.at[0] - rectangle.first[0]);
}

#endif
