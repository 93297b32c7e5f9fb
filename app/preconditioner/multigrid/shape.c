#include "app/preconditioner/multigrid/shape.h"

#include <math.h>

#include "app/preconditioner/preconditioner.h"

/* A second correction doubles the visits to all coarser levels. It is made each time that the cells
 * have fallen by this factor, so that the cycle's work stays proportional to the unknowns. */
static const double SHRINKAGE_PER_DOUBLING = 2.2, FEWEST_CELLS_TO_DOUBLE = 512;

/* On a level that spans the network, a second correction is made only if each thread has this many
 * cells of the coarser level, so that the further messages count for little. Within a node, where
 * the coarser level moves to a single rank, it is made only if that level's cells in all visits
 * stay within this fraction of a thread's cells on the finest level. */
static const double CELLS_WORTH_MESSAGES = 8192, MOST_WORK_OF_A_LEVEL = 0.6;

/* A level is copied to every node once it has this few cells, or this small a fraction of what a
 * node has of the finest level. Within a node, a level moves to fewer ranks once each has this few
 * cells, and to one rank below the last figure. */
static const double CELLS_FOR_A_NODE = 32768, FRACTION_FOR_A_NODE = 1.0 / 6,
                    FEWEST_CELLS_PER_RANK = 128, CELLS_FOR_A_RANK = 511;

/* Boxes that are one cell thick cannot be coarsened across, which stalls the cycle if that axis is
 * strong. So a level with such boxes may be this many times as large, and still move. */
static const double EARLIER_FOR_THIN_BOXES = 8;

/* Within a node, moving costs so little that boxes of this thickness count as thin. */
enum { THIN_WITHIN_A_NODE = 3 };

static double most_cells_to_move(struct node_map nodes, enum level_scope scope, int ranks,
                                 bool is_thin)
{
    if (scope == SCOPE_NETWORK)
        return (is_thin ? EARLIER_FOR_THIN_BOXES : 1) *
               fmax(fmax(CELLS_FOR_A_NODE, ranks),
                    FRACTION_FOR_A_NODE * nodes.unknowns / node_count(nodes)) /
               fmax(1, nodes.shares);
    if (scope == SCOPE_NODE)
        return is_thin ? INFINITY : fmax(CELLS_FOR_A_RANK, FEWEST_CELLS_PER_RANK * ranks);
    return 0;
}

static enum level_scope scope_of_finest(struct node_map nodes)
{
    return nodes.is_emulated || nodes.comm->node_count > 1 ? SCOPE_NETWORK
           : nodes.comm->size > 1                          ? SCOPE_NODE
                                                           : SCOPE_RANK;
}

int64_t shape_longest_row(struct node_map nodes, const int64_t grid[3], const struct box *box)
{
    const double moved = most_cells_to_move(nodes, scope_of_finest(nodes), nodes.comm->size, true);
    return (int64_t)fmax((double)box->size[0], fmin(moved, (double)grid[0]));
}

static struct level *moved_if_small(struct node_map nodes, struct pool *pool, struct level *level)
{
    const int64_t thin = level->scope == SCOPE_NODE ? THIN_WITHIN_A_NODE : 1;
    bool is_thin = false;
    for (int axis = 0; axis < 3; axis++)
        is_thin |= level->box.ranks[axis] > 1 && level->grid[axis] <= thin * level->box.ranks[axis];
    if (level_cells(level) <= most_cells_to_move(nodes, level->scope, level_ranks(level), is_thin))
        redistribution_create(level, nodes, pool);
    return level;
}

struct level *shape_finest(struct node_map nodes, struct pool *pool, const int64_t grid[3],
                           const struct box *box)
{
    struct level *finest = level_create(nodes.comm, pool, grid, *box, true);
    if (!finest)
        return NULL;
    finest->scope = scope_of_finest(nodes);
    finest->nodes = node_count(nodes);
    for (int axis = 0; axis < 3; axis++)
        for (int position = 0; position <= box->ranks[axis]; position++)
            finest->cuts[axis][position] =
                box->cuts[axis] ? box->cuts[axis][position]
                                : range_start(grid[axis], box->ranks[axis], position);
    return moved_if_small(nodes, pool, finest);
}

/* The cells that the box at this position has along an axis of the coarser level. */
static int64_t coarse_size(const struct level *fine, int axis, int position)
{
    const int shift = fine->coarsened[axis];
    return (fine->cuts[axis][position + 1] - fine->cuts[axis][position] + shift) >> shift;
}

struct level *shape_coarser(struct node_map nodes, struct pool *pool, const struct level *fine)
{
    struct box box = fine->box;
    int64_t grid[3] = {0};
    for (int axis = 0; axis < 3; axis++) {
        for (int position = 0; position < box.ranks[axis]; position++) {
            box.first[axis] = position == box.position[axis] ? grid[axis] : box.first[axis];
            grid[axis] += coarse_size(fine, axis, position);
        }
        box.size[axis] = (box.size[axis] + fine->coarsened[axis]) >> fine->coarsened[axis];
        box.periodic[axis] = level_is_periodic(fine, axis);
    }
    struct level *coarse = level_create(nodes.comm, pool, grid, box, false);
    if (!coarse)
        return NULL;
    for (int axis = 0; axis < 3; axis++)
        for (int at = 0; at < box.ranks[axis]; at++)
            coarse->cuts[axis][at + 1] = coarse->cuts[axis][at] + coarse_size(fine, axis, at);
    coarse->depth = fine->depth + (fine->depth + 1 < MOST_LEVELS);
    coarse->scope = fine->scope;
    coarse->nodes = fine->nodes;
    return moved_if_small(nodes, pool, coarse);
}

/* Whether a level that is visited so often can afford a second correction. */
static bool affords_two_corrections(const struct level *level, double visits, double threads,
                                    double finest_cells)
{
    const struct level *coarser = level->coarser;
    if (level->scope == SCOPE_NETWORK)
        return level_cells(coarser) >= CELLS_WORTH_MESSAGES * threads;
    const bool moves_to_one_rank = coarser->redistribution && level_ranks(coarser->coarser) == 1;
    return !moves_to_one_rank ||
           2 * visits * level_cells(coarser) <=
               fmax(MOST_WORK_OF_A_LEVEL * finest_cells / threads, 2 * FEWEST_CELLS_TO_DOUBLE);
}

/* A constant stencil has accurate coarse operators, so a V-cycle is the fastest for it. A level
 * that cannot afford the messages of a second correction makes up for it by smoothing. */
void shape_choose_cycle(struct level *finest, double threads, bool coefficients_vary)
{
    double cells_at_last_doubling = level_cells(finest), visits = 1;
    for (struct level *level = finest; level->coarser; level = level->coarser) {
        const double cells = level_cells(level);
        const bool wants_two = coefficients_vary && !level->redistribution &&
                               cells > FEWEST_CELLS_TO_DOUBLE &&
                               cells * SHRINKAGE_PER_DOUBLING <= cells_at_last_doubling;
        const bool corrects_twice =
            wants_two && affords_two_corrections(level, visits, threads, level_cells(finest));
        level->smooths_twice = wants_two && !corrects_twice && level->scope == SCOPE_NETWORK;
        level->cycle_index = corrects_twice ? 2 : 1;
        visits *= level->cycle_index;
        cells_at_last_doubling = corrects_twice ? cells : cells_at_last_doubling;
    }
}
