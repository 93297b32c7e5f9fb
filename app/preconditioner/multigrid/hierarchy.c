#include "app/preconditioner/multigrid/hierarchy.h"

#include "app/operator/grid/stencil_layout.h"
#include "app/preconditioner/multigrid/coarsening.h"
#include "app/preconditioner/multigrid/finest.h"
#include "app/preconditioner/multigrid/smoother.h"

/* One thread does all the work on a level with so few cells. */
enum { CELLS_FOR_A_THREAD = 511 };

void hierarchy_create(struct hierarchy *hierarchy, struct local_block block, struct pool *pool)
{
    *hierarchy = (struct hierarchy){node_map_of(block), block.a,
                                    block.options.fewest_threads ? block.options.fewest_threads
                                                                 : block.threads,
                                    .pool = pool, .scaling = block.options.scaling};
    POOL_ALLOC(pool, hierarchy->thread_sums, block.threads);
    if (hierarchy->scaling.factors)
        hierarchy->scaled_input = pool_alloc_untouched(pool, block.a->length, sizeof(double));
    hierarchy->finest =
        shape_finest(hierarchy->nodes, pool, block.a->stencil->grid, &block.a->layout->box);
}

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
        if (builder->level == hierarchy->finest)
            axes_sample(hierarchy->finest, &hierarchy->sums.axes);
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
        if (level->depth == 0)
            hierarchy->last_axis = axes_choose_last(&hierarchy->sums.axes);
        level_choose_tiles(
            level, level->scope == SCOPE_NETWORK ? thread->count : hierarchy->fewest_threads,
            hierarchy->sums.axes.strength, hierarchy->last_axis);
        if (level_cells(level) > 1 &&
            axes_choose(level, &hierarchy->sums.axes, hierarchy->last_axis)) {
            pool_rewind(hierarchy->pool, level->pool_mark);
            level->coarser = shape_coarser(hierarchy->nodes, hierarchy->pool, level);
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
        for (; level->redistribution; level = level->coarser) {
            builder = builder_begin(level->coarser, thread);
            gather_matrix(level, thread, &builder);
            sum_over_threads(hierarchy, thread, &builder);
        }
        if ((level_row_count(level) == 0 && level->scope == SCOPE_RANK) ||
            node_of(hierarchy->nodes, hierarchy->nodes.comm->rank) >= level->nodes)
            break; /* The remaining levels belong to another rank, or to other nodes. */
        prepare_smoother(hierarchy, level, thread);
        if (level_cells(level) == 1)
            break;
        scope = level->scope;
        builder = level->coarser ? builder_begin(level->coarser, thread) : (struct row_builder){0};
        coarsen(level, thread, &builder);
    }
    if (thread->index == 0)
        shape_choose_cycle(hierarchy->finest,
                           (double)hierarchy->nodes.comm->size * hierarchy->fewest_threads,
                           hierarchy->a->stencil->varies);
    level_barrier(thread);
    return true;
}
