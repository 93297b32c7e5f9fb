/* Dividing a grid into one box for each rank. This makes no MPI call. */
#ifndef PIPESTAB_CARTESIAN_H
#define PIPESTAB_CARTESIAN_H

#include <stdbool.h>
#include <stdint.h>

struct box {
    int ranks[3], position[3]; /* the process grid, and this rank's position in it */
    int64_t first[3], size[3]; /* size is all zeros on a rank that the grid has no room for */
    bool periodic[3];          /* the first and the last box along the axis are neighbours */
    int strip; /* see cartesian_grouped; 0 if the ranks go along x, then y, then z */
    /* These are NULL where the ranks are in the order of their positions, and the cuts are even. */
    const int *rank_at;     /* by position, with x running fastest */
    const int64_t *cuts[3]; /* where the boxes begin along each axis, and then the grid's end */
};

/* Where part `index` starts when `total` items are divided into `parts` nearly equal runs. */
static inline int64_t range_start(int64_t total, int64_t parts, int64_t index)
{
    return total / parts * index + total % parts * index / parts;
}

/* The same where the runs begin at multiples of `unit`. */
static inline int64_t cartesian_cut(int64_t total, int64_t unit, int parts, int index)
{
    const int64_t cut = unit * range_start((total + unit - 1) / unit, parts, index);
    return cut < total ? cut : total;
}

/* The cut with the least work and halo on the busiest rank. */
struct box cartesian_box(const int64_t grid[3], int ranks, int rank);

/* The same with at most most[axis] parts along each axis, which are cut at multiples of `unit`. It
 * leaves ranks out if there is no such cut for all of them. */
struct box cartesian_limited(const int64_t grid[3], const int64_t most[3], int64_t unit, int ranks,
                             int rank);

/* The same without cutting x, and with boxes at least `thinnest` thick along each axis that is cut.
 * If there is no such cut for that many ranks, the process grid is 1 x 1 x 1. */
struct box cartesian_pencil(const int64_t grid[3], int64_t thinnest, int ranks, int rank);

/* Cuts only the two axes other than `whole_axis`, into boxes at least 4 thick. If there is no such
 * cut for that many ranks, the process grid is 1 x 1 x 1. */
struct box cartesian_columns(const int64_t grid[3], int whole_axis, int ranks, int rank);

/* Cuts along one axis only, and only at multiples of `unit`. */
struct box cartesian_slab(const int64_t grid[3], int axis, int64_t unit, int ranks, int rank);

/* Renumbers the boxes of cartesian_box or cartesian_pencil, so that the consecutive ranks of a node
 * hold a compact block, and less of their halo crosses the network. The ranks then go along x, then
 * across a strip of a few boxes along z, and then along y. */
struct box cartesian_grouped(const int64_t grid[3], struct box box, int ranks_per_node, int rank);

/* The rank that has the box at this position. */
int cartesian_rank(const struct box *box, const int position[3]);

bool same_points(const struct box *a, const struct box *b);

/* The rank across a face, or -1 beyond the grid. Face 2 a is the low one of axis a, and face
 * 2 a + 1 the high one. */
int cartesian_across(const struct box *box, int face);

/* The rank that is (dx, dy, dz) boxes away, or -1 beyond the grid. */
int cartesian_neighbour(const struct box *box, int dx, int dy, int dz);

#endif
