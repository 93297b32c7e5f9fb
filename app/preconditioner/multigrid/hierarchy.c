#include "app/preconditioner/multigrid/hierarchy.h"

#include <math.h>
#include <string.h>

#include "app/operator/grid/stencil_layout.h"
#include "app/preconditioner/multigrid/coarsening.h"
#include "app/preconditioner/multigrid/finest.h"
#include "app/preconditioner/multigrid/smoother.h"

/* A second correction doubles the visits to all coarser levels. It is made each time that the cells
 * have fallen by this factor, so that the cycle's work stays proportional to the unknowns. */
static const double SHRINKAGE_PER_DOUBLING = 3, FEWEST_CELLS_TO_DOUBLE = 512;

/* On a level that spans the network, a second correction is made only if each thread has this many
 * cells of the coarser level, so that the further messages count for little. Within a node, where
 * the coarser level moves to a single rank, it is made only if that level's cells in all visits
 * stay within this fraction of a thread's cells on the finest level. */
static const double CELLS_WORTH_MESSAGES = 8192, MOST_WORK_OF_A_LEVEL = 0.6;

/* A level is copied to every node once it has this few cells, or this small a fraction of what a
 * node has of the finest level. Within a node, a level moves to fewer ranks once each has this few
 * cells. Below the last figure, one thread does all the work. */
static const double CELLS_FOR_A_NODE = 32768, FRACTION_FOR_A_NODE = 1.0 / 6,
                    FEWEST_CELLS_PER_RANK = 128, CELLS_FOR_A_THREAD = 511;

/* Boxes that are one cell thick cannot be coarsened across, which stalls the cycle if that axis is
 * strong. So a level with such boxes may be this many times as large, and still move. */
static const double EARLIER_FOR_THIN_BOXES = 8;

static double most_cells_to_move(struct node_map nodes, const struct linear_operator *a,
                                 enum level_scope scope, int ranks, bool is_thin)
{
    const int count = nodes.is_emulated ? nodes.comm->size : nodes.comm->node_count;
    if (scope == SCOPE_NETWORK)
        return (is_thin ? EARLIER_FOR_THIN_BOXES : 1) *
               fmax(fmax(CELLS_FOR_A_NODE, ranks),
                    FRACTION_FOR_A_NODE * (double)a->unknowns / count);
    if (scope == SCOPE_NODE)
        return is_thin ? INFINITY : fmax(CELLS_FOR_A_THREAD, FEWEST_CELLS_PER_RANK * ranks);
    return 0;
}

static enum level_scope scope_of_finest(struct node_map nodes)
{
    return nodes.is_emulated || nodes.comm->node_count > 1 ? SCOPE_NETWORK
           : nodes.comm->size > 1                          ? SCOPE_NODE
                                                           : SCOPE_RANK;
}

int64_t hierarchy_longest_row(struct local_block block)
{
    const struct node_map nodes = {block.comm, block.options.emulates_network};
    const double moved =
        most_cells_to_move(nodes, block.a, scope_of_finest(nodes), block.comm->size, true);
    return (int64_t)fmax((double)block.a->layout->nx,
                         fmin(moved, (double)block.a->stencil->grid[0]));
}

static void move_if_small(const struct hierarchy *hierarchy, struct level *level)
{
    bool is_thin = false;
    for (int axis = 0; axis < 3; axis++)
        is_thin |= level->box.ranks[axis] > 1 && level->grid[axis] == level->box.ranks[axis];
    if (level_cells(level) <= most_cells_to_move(hierarchy->nodes, hierarchy->a, level->scope,
                                                 level_ranks(level), is_thin))
        redistribution_create(level, hierarchy->nodes, hierarchy->pool);
}

void hierarchy_create(struct hierarchy *hierarchy, struct local_block block, struct pool *pool)
{
    const struct box *box = &block.a->layout->box;
    const int64_t *grid = block.a->stencil->grid;
    *hierarchy = (struct hierarchy){{block.comm, block.options.emulates_network},
                                    block.a,
                                    block.options.fewest_threads ? block.options.fewest_threads
                                                                 : block.threads,
                                    .pool = pool,
                                    .scaling = block.options.scaling};
    POOL_ALLOC(pool, hierarchy->thread_sums, block.threads);
    if (hierarchy->scaling.factors)
        hierarchy->scaled_input = pool_alloc_untouched(pool, block.a->length, sizeof(double));
    struct level *finest = hierarchy->finest = level_create(block.comm, pool, grid, *box, true);
    if (!finest)
        return;
    finest->scope = scope_of_finest(hierarchy->nodes);
    for (int axis = 0; axis < 3; axis++)
        for (int position = 0; position <= box->ranks[axis]; position++)
            finest->cuts[axis][position] =
                box->cuts[axis] ? box->cuts[axis][position]
                                : range_start(grid[axis], box->ranks[axis], position);
    move_if_small(hierarchy, finest);
}

/* ---- Choosing the next level, on the first thread ---- */

/* Where the box at this position begins on the coarser level. */
static int64_t coarse_cut(const struct level *fine, int axis, int position)
{
    const int shift = fine->coarsened[axis];
    int64_t cut = 0;
    for (int before = 0; before < position; before++)
        cut += (fine->cuts[axis][before + 1] - fine->cuts[axis][before] + shift) >> shift;
    return cut;
}

static struct level *create_coarser(const struct hierarchy *hierarchy, const struct level *fine)
{
    struct box box = fine->box;
    int64_t grid[3];
    for (int axis = 0; axis < 3; axis++) {
        grid[axis] = coarse_cut(fine, axis, box.ranks[axis]);
        box.first[axis] = coarse_cut(fine, axis, box.position[axis]);
        box.size[axis] = (box.size[axis] + fine->coarsened[axis]) >> fine->coarsened[axis];
        box.periodic[axis] = level_is_periodic(fine, axis);
    }
    struct level *coarse = level_create(hierarchy->nodes.comm, hierarchy->pool, grid, box, false);
    if (!coarse)
        return NULL;
    for (int axis = 0; axis < 3; axis++)
        for (int position = 0; position <= box.ranks[axis]; position++)
            coarse->cuts[axis][position] = coarse_cut(fine, axis, position);
    coarse->depth = fine->depth + (fine->depth + 1 < MOST_LEVELS);
    coarse->scope = fine->scope;
    move_if_small(hierarchy, coarse);
    return coarse;
}

/* A constant stencil has accurate coarse operators, so a V-cycle is the fastest for it. */
static void choose_cycle_indices(const struct hierarchy *hierarchy)
{
    const double threads = (double)hierarchy->nodes.comm->size * hierarchy->fewest_threads;
    const double most_work = fmax(MOST_WORK_OF_A_LEVEL * level_cells(hierarchy->finest) / threads,
                                  2 * FEWEST_CELLS_TO_DOUBLE);
    double cells_at_last_doubling = level_cells(hierarchy->finest), visits = 1;
    for (struct level *level = hierarchy->finest; level->coarser; level = level->coarser) {
        const double cells = level_cells(level);
        const bool doubles = hierarchy->a->stencil->varies && !level->redistribution &&
                             cells * SHRINKAGE_PER_DOUBLING <= cells_at_last_doubling &&
                             cells > FEWEST_CELLS_TO_DOUBLE &&
                             (level->scope != SCOPE_NETWORK ||
                              level_cells(level->coarser) >= CELLS_WORTH_MESSAGES * threads) &&
                             (level->scope == SCOPE_NETWORK || !level->coarser->redistribution ||
                              level_ranks(level->coarser->coarser) > 1 ||
                              2 * visits * level_cells(level->coarser) <= most_work);
        level->cycle_index = doubles ? 2 : 1;
        visits *= level->cycle_index;
        cells_at_last_doubling = doubles ? cells : cells_at_last_doubling;
    }
}

/* ---- Building ---- */

/* Adds up what the threads have found in the rows that they have just stored. */
static struct level_sums sum_over_threads(struct hierarchy *hierarchy,
                                          struct multigrid_thread *thread,
                                          const struct row_builder *builder)
{
    struct level_sums total = {0};
    hierarchy->thread_sums[thread->index] = builder->level ? builder_end(builder) : total;
    level_barrier(thread);
    for (int t = 0; thread->index == 0 && t < thread->count; t++) {
        total.coefficient_bytes += hierarchy->thread_sums[t].coefficient_bytes;
        for (int axis = 0; axis < 3; axis++)
            total.strength[axis] += hierarchy->thread_sums[t].strength[axis];
    }
    if (thread->index == 0 && builder->level)
        builder->level->coefficient_bytes = total.coefficient_bytes;
    /* The coefficients are written, and read twice: for the pivots, and for the next level. */
    clock_charge(3 * total.coefficient_bytes / sizeof(double));
    return total;
}

/* This is the one collective of a level. Returns whether all who share the level had the memory. */
static bool sum_over_ranks(struct hierarchy *hierarchy, enum level_scope scope,
                           struct multigrid_thread *thread, const struct row_builder *builder)
{
    const struct communicator *comm = hierarchy->nodes.comm;
    const struct level_sums own = sum_over_threads(hierarchy, thread, builder);
    if (thread->index == 0) {
        hierarchy->sums.axes =
            (struct axis_sums){.strength = {own.strength[0], own.strength[1], own.strength[2]}};
        hierarchy->sums.failures = hierarchy->pool->exhausted;
        if (builder->level == hierarchy->finest) {
            axes_sample(hierarchy->finest, &hierarchy->sums.axes);
        }
    }
    if (scope <= SCOPE_NODE)
        team_sum_over_ranks(thread->member, scope == SCOPE_NETWORK ? comm->all : comm->node,
                            (double *)&hierarchy->sums, sizeof hierarchy->sums / sizeof(double));
    else
        level_barrier(thread);
    return hierarchy->sums.failures == 0;
}

/* Chooses a level's tiles and the next level, and computes its pivots. */
static void prepare_smoother(struct hierarchy *hierarchy, struct level *level,
                             struct multigrid_thread *thread)
{
    if (thread->index == 0) {
        if (level->scope == SCOPE_RANK && level_cells(level) <= CELLS_FOR_A_THREAD)
            level->scope = SCOPE_THREAD;
        level_choose_tiles(
            level, level->scope == SCOPE_NETWORK ? thread->count : hierarchy->fewest_threads,
            hierarchy->sums.axes.strength);
        if (level->depth == 0)
            hierarchy->last_axis = axes_choose_last(&hierarchy->sums.axes);
        if (level_cells(level) > 1 &&
            axes_choose(level, &hierarchy->sums.axes, hierarchy->last_axis)) {
            pool_rewind(hierarchy->pool, level->pool_mark);
            level->coarser = create_coarser(hierarchy, level);
        }
    }
    level_barrier(thread);
    level_describe_tile(level, thread->index);
    const double pivot_bytes = smoother_factorise(level, thread);
    if (thread->index == 0)
        level->coefficient_bytes +=
            pivot_bytes * level->tiling.threads[0] * level->tiling.threads[1];
}

bool hierarchy_build(struct hierarchy *hierarchy, struct multigrid_thread *thread)
{
    struct level *level = hierarchy->finest;
    struct row_builder builder = builder_begin(level, thread);
    finest_fill(hierarchy->a, hierarchy->scaling, &builder);
    clock_charge(2 * hierarchy->a->matrix_bytes / sizeof(double));

    for (enum level_scope scope = level->scope;; level = level->coarser) {
        if (!sum_over_ranks(hierarchy, scope, thread, &builder) || !level)
            return false;
        if (level->redistribution) {
            builder = builder_begin(level->coarser, thread);
            gather_matrix(level, thread, &builder);
            sum_over_threads(hierarchy, thread, &builder);
            level = level->coarser;
        }
        if (level_row_count(level) == 0 && level->scope == SCOPE_RANK)
            break; /* The node's first rank goes on alone. */
        prepare_smoother(hierarchy, level, thread);
        if (level_cells(level) == 1)
            break;
        scope = level->scope;
        builder = level->coarser ? builder_begin(level->coarser, thread) : (struct row_builder){0};
        coarsen(level, thread, &builder);
    }
    if (thread->index == 0)
        choose_cycle_indices(hierarchy);
    level_barrier(thread);
    return true;
}
