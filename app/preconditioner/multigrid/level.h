/* One level of the multigrid: a rank's box of a grid, its matrix and its vectors.
 *
 * Vectors consist of padded grid rows like the operator's, so the finest level works on the
 * solver's own vectors. They hold no ghosts: other ranks' values arrive in the level's face
 * buffers. */
#ifndef PIPESTAB_MULTIGRID_LEVEL_H
#define PIPESTAB_MULTIGRID_LEVEL_H

#include <string.h>

#include "app/operator/grid/box_halo.h"
#include "app/operator/tiling.h"
#include "comm/progress/team.h"
#include "kernels/coarsening.h"

/* A level's arrays are stored by axis, so that each is one stream through memory. */
enum array_group {
    X_COEFFICIENTS,
    Y_COEFFICIENTS,
    Z_COEFFICIENTS,
    CELL_COEFFICIENTS,
    PIVOT_COEFFICIENTS,
    ARRAY_GROUPS
};

/* What a step of the smoother must know about a grid row. Each mask has a bit for each direction.
 */
struct tile_row {
    size_t number, coarse_offset;
    unsigned char inside; /* the neighbouring row is in the same tile */
    unsigned char
        outside; /* the neighbours are another thread's or rank's, or across a periodic wrap */
    unsigned char joined; /* of those, the rows that the factors reach; see smoother.h */
    bool is_last_child;   /* of its coarse row */
};

/* Who shares the work on a level. It narrows from each level to the next. */
enum level_scope {
    SCOPE_NETWORK, /* ranks of several nodes */
    SCOPE_NODE,    /* some ranks of this node. Each node that takes part has the whole grid. */
    SCOPE_RANK,    /* the threads of each node's first rank */
    SCOPE_THREAD,  /* the first of those threads */
};

struct level {
    int64_t grid[3];
    struct box box;   /* it is periodic only where the neighbour across the wrap is another rank */
    int64_t *cuts[3]; /* those of `box` */
    size_t size[3], pitch;
    bool wraps[3]; /* the box is its own neighbour along the axis */
    int depth;     /* 0 for the finest level */
    enum level_scope scope;
    int nodes;            /* the first so many take part */
    struct tiling tiling; /* a thread smooths one tile, which begins at even y and z */

    struct level_row *rows;     /* by y + size[1] z */
    struct tile_row *tile_rows; /* tile after tile */
    float *coefficients[ARRAY_GROUPS];
    double coefficient_bytes; /* of those that are in use */
    double *b, *x, *spare;    /* the finest level has only the spare */
    struct box_halo halo;

    struct level *coarser; /* NULL for a single cell */
    /* If this is set, the level is not smoothed, and `coarser` is the same grid on other boxes. */
    struct redistribution_plan *redistribution;
    bool coarsened[3];
    int cycle_index;    /* the visits to the coarser level in each visit to this one */
    bool smooths_twice; /* before the correction and after it, with no further exchange */
    size_t pool_mark;   /* the pool's count before the coarser levels were allocated */
};

/* What one thread needs to work on the levels. */
struct multigrid_thread {
    struct member *member;
    int index, count;
    const struct multigrid_kernels *kernels;
    const struct coarsening_kernels *coarsening;
    bool transposed; /* the present cycle is that of the transpose */
    bool is_alone;   /* the rank's other threads are waiting for this one's part of the cycle */
    double seconds_waiting;
    size_t unpolled; /* elements since the last poll */

    /* Each of these is long enough for a row of any level. */
    const double *zeros;
    double *row;
    float *scratch;
    size_t scratch_pitch; /* between the arrays in `scratch` */
};

static inline double level_cells(const struct level *level)
{
    return (double)level->grid[0] * (double)level->grid[1] * (double)level->grid[2];
}

/* The level's directions: a grid of one plane has no couplings along z. */
static inline int level_directions(const struct level *level)
{
    return level->grid[2] > 1 ? DIRECTIONS : BELOW;
}

static inline size_t level_row_count(const struct level *level)
{
    return level->size[1] * level->size[2];
}

/* Whether two rows share all the arrays of their matrix. */
static inline bool same_matrix_row(const struct level_row *a, const struct level_row *b)
{
    return memcmp(a, b, offsetof(struct level_row, inverse_pivot)) == 0;
}

static inline bool level_is_periodic(const struct level *level, int axis)
{
    return level->wraps[axis] || level->box.periodic[axis];
}

/* The box is this rank's, with the periodic axes of the grid. The cuts are left for the caller.
 * Returns NULL if the pool is exhausted. */
struct level *level_create(const struct communicator *comm, struct pool *pool,
                           const int64_t grid[3], struct box box, bool is_finest);

/* The floats that one grid row may take in a group. */
size_t level_room_per_row(const struct level *level, enum array_group group);

/* Cuts the box into tiles so that the smoother ignores the least coupling. */
void level_choose_tiles(struct level *level, int threads, const double strength[3], int last_axis);

/* The number of grid rows in the tiles before this one. */
static inline size_t rows_before_tile(const struct level *level, struct rectangle tile)
{
    return (size_t)(tile.first[1] * level->box.size[1] +
                    tile.first[0] * (tile.end[1] - tile.first[1]));
}

/* Describes the rows of a thread's tile, once the coarser level has been chosen. */
void level_describe_tile(const struct level *level, int thread);

/* A grid row, by its coordinates in the box and by its number. */
struct row_position {
    size_t at[3], number;
};

static inline struct row_position row_at(const struct level *level, size_t y, size_t z)
{
    return (struct row_position){{0, y, z}, y + level->size[1] * z};
}

static inline struct row_position row_numbered(const struct level *level, size_t number)
{
    return row_at(level, number % level->size[1], number / level->size[1]);
}

static inline bool is_on_face(const struct level *level, struct row_position row, int direction)
{
    return row.at[direction / 2] == (direction % 2 ? level->size[direction / 2] - 1 : 0);
}

/* The neighbouring row along y or z, which wraps round at the box's faces. */
static inline struct row_position row_beside(const struct level *level, struct row_position row,
                                             int direction)
{
    const int axis = direction / 2;
    if (is_on_face(level, row, direction))
        row.at[axis] = level->size[axis] - 1 - row.at[axis];
    else
        row.at[axis] = direction % 2 ? row.at[axis] + 1 : row.at[axis] - 1;
    return row_at(level, row.at[1], row.at[2]);
}

/* Where a row's part of a face lies in one of the level's face buffers. NULL if the row has none.
 */
static inline double *face_of_row(const struct level *level, double *const buffers[DIRECTIONS],
                                  struct row_position row, int direction)
{
    return buffers[direction] && (direction <= EAST || is_on_face(level, row, direction))
               ? buffers[direction] + face_index(&level->box, direction, row.at[1], row.at[2])
               : NULL;
}

/* The axis along which a tile's layers follow each other. A layer is a plane, or in 2D a row. */
static inline int level_layer_axis(const struct level *level)
{
    return level->size[2] > 1 ? 2 : 1;
}

/* The smoothing steps of one visit. */
static inline int level_steps(const struct level *level)
{
    return 1 + level->cycle_index + 2 * level->smooths_twice;
}

static inline int level_ranks(const struct level *level)
{
    return level->box.ranks[0] * level->box.ranks[1] * level->box.ranks[2];
}

/* All threads call these together, unless one is alone. The exchange sends the outgoing faces, and
 * once it is complete it has also been a barrier. */
void level_barrier(struct multigrid_thread *thread);
void level_arrive(struct multigrid_thread *thread); /* the first half of a barrier */
void level_start_exchange(const struct level *level, struct multigrid_thread *thread);
bool level_test_exchange(const struct level *level, struct multigrid_thread *thread);
void level_finish_exchange(const struct level *level, struct multigrid_thread *thread);

#endif
