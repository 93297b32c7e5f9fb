#include "app/preconditioner/multigrid/hierarchy.h"

#include <math.h>
#include <string.h>

#include "app/operator/grid/stencil_layout.h"
#include "app/preconditioner/multigrid/coarsening.h"
#include "app/preconditioner/multigrid/finest.h"
#include "app/preconditioner/multigrid/gathering.h"
#include "app/preconditioner/multigrid/smoother.h"

/* An axis is halved if it has this fraction of the greatest strength. New values keep the old
 * choice unless it is off by more than the tolerance. */
static const double STRONG = 0.3, TOLERANCE = 1.5;

/* A second correction doubles the visits to all coarser levels. It is made each time that the cells
 * have fallen by this factor, so that the cycle's work stays proportional to the unknowns. */
static const double SHRINKAGE_PER_DOUBLING = 3, FEWEST_CELLS_TO_DOUBLE = 64;

size_t hierarchy_gathered_cells(const struct communicator *comm)
{
    return comm->size > 256 ? (size_t)8 * (size_t)comm->size : 2048;
}

struct hierarchy hierarchy_create(const struct communicator *comm, struct pool *pool,
                                  const struct linear_operator *a, int threads)
{
    struct hierarchy hierarchy = {comm, a, .pool = pool};
    hierarchy.buffer = pool_alloc_untouched(pool, GATHERED_ARRAYS * hierarchy_gathered_cells(comm),
                                            sizeof(double));
    POOL_ALLOC(pool, hierarchy.thread_sums, threads);
    hierarchy.finest = level_create(comm, pool, a->stencil->grid, a->layout->box, true);
    return hierarchy;
}

/* The sum over the ranks of what their first threads have put into the buffer. */
static void sum_buffer(const struct hierarchy *hierarchy, const struct level *level,
                       struct multigrid_thread *thread, int count)
{
    if (!level->is_gathered)
        team_sum_over_ranks(thread->member, hierarchy->buffer, count);
}

static void find_finest_extents(const struct hierarchy *hierarchy, struct multigrid_thread *thread)
{
    const struct box *box = &hierarchy->finest->box;
    for (int axis = 0; axis < 3; axis++) {
        if (thread->index == 0)
            memset(hierarchy->buffer, 0, (size_t)box->ranks[axis] * sizeof(double));
        if (thread->index == 0 && box->size[axis] > 0 && box->first[(axis + 1) % 3] == 0 &&
            box->first[(axis + 2) % 3] == 0)
            hierarchy->buffer[box->position[axis]] = (double)box->size[axis];
        sum_buffer(hierarchy, hierarchy->finest, thread, box->ranks[axis]);
        for (int position = 0; thread->index == 0 && position < box->ranks[axis]; position++)
            hierarchy->finest->extents[axis][position] = (int64_t)hierarchy->buffer[position];
    }
}

/* ---- Choosing the next level, on the first thread ---- */

/* Cells pair up only within a box. */
static bool can_be_coarsened(const struct level *level, int axis)
{
    return level->grid[axis] > level->box.ranks[axis];
}

/* Returns whether the choice differs from the one for the last values. */
static bool choose_axes(struct level *level, const double strength[3])
{
    double greatest = 0;
    for (int axis = 0; axis < 3; axis++)
        greatest = can_be_coarsened(level, axis) ? fmax(greatest, strength[axis]) : greatest;
    bool suits = level->coarser != NULL;
    for (int axis = 0; axis < 3; axis++)
        suits &= level->coarsened[axis] ? TOLERANCE * strength[axis] >= STRONG * greatest
                                        : !can_be_coarsened(level, axis) ||
                                              strength[axis] <= TOLERANCE * STRONG * greatest;
    for (int axis = 0; !suits && axis < 3; axis++)
        level->coarsened[axis] =
            can_be_coarsened(level, axis) && !(strength[axis] < STRONG * greatest);
    return !suits;
}

static struct level *create_coarser(const struct hierarchy *hierarchy, const struct level *fine)
{
    struct box box = fine->box;
    int64_t grid[3] = {0};
    for (int axis = 0; axis < 3; axis++) {
        const int shift = fine->coarsened[axis];
        for (int position = 0; position < box.ranks[axis]; position++) {
            box.first[axis] = position == box.position[axis] ? grid[axis] : box.first[axis];
            grid[axis] += (fine->extents[axis][position] + shift) >> shift;
        }
        box.size[axis] = (box.size[axis] + shift) >> shift;
        box.periodic[axis] = level_is_periodic(fine, axis);
    }
    struct level *coarse = level_create(hierarchy->comm, hierarchy->pool, grid, box, false);
    for (int axis = 0; coarse && axis < 3; axis++) {
        coarse->is_gathered = fine->is_gathered;
        for (int position = 0; position < box.ranks[axis]; position++)
            coarse->extents[axis][position] =
                (fine->extents[axis][position] + fine->coarsened[axis]) >> fine->coarsened[axis];
    }
    return coarse;
}

static struct level *create_whole(const struct hierarchy *hierarchy,
                                  const struct level *distributed)
{
    struct box box = cartesian_box(distributed->grid, 1, 0);
    for (int axis = 0; axis < 3; axis++)
        box.periodic[axis] = level_is_periodic(distributed, axis);
    struct level *whole =
        level_create(hierarchy->comm, hierarchy->pool, distributed->grid, box, false);
    for (int axis = 0; whole && axis < 3; axis++) {
        whole->is_gathered = true;
        whole->extents[axis][0] = distributed->grid[axis];
    }
    return whole;
}

static void choose_coarser(const struct hierarchy *hierarchy, struct level *level,
                           const double strength[3])
{
    if (!level->is_gathered &&
        level_cells(level) <= (double)hierarchy_gathered_cells(hierarchy->comm)) {
        level->coarser = level->coarser ? level->coarser : create_whole(hierarchy, level);
    } else if (level_cells(level) > 1 && choose_axes(level, strength)) {
        pool_rewind(hierarchy->pool, level->pool_mark);
        level->coarser = create_coarser(hierarchy, level);
    }
}

/* A constant stencil has accurate coarse operators, so a V-cycle is the fastest for it. */
static void choose_cycle_indices(struct level *finest, bool may_double)
{
    double cells_at_last_doubling = level_cells(finest);
    for (struct level *level = finest; level; level = level->coarser) {
        const bool doubles =
            may_double && !is_gathered_next(level) &&
            level_cells(level) * SHRINKAGE_PER_DOUBLING <= cells_at_last_doubling &&
            level_cells(level) > FEWEST_CELLS_TO_DOUBLE;
        level->cycle_index = !level->coarser ? 0 : doubles ? 2 : 1;
        cells_at_last_doubling = doubles ? level_cells(level) : cells_at_last_doubling;
    }
}

/* ---- Building ---- */

/* Adds up the threads' sums of a level whose rows they have just stored, chooses its tiles and
 * the next level, and computes its pivots. Returns whether every rank had the memory. */
static bool complete_level(struct hierarchy *hierarchy, struct level *level,
                           struct multigrid_thread *thread, const struct row_builder *builder)
{
    const int threads = level->is_gathered ? 1 : thread->count;
    double *sums = hierarchy->buffer;
    hierarchy->thread_sums[thread->index] = builder_end(builder);
    level_barrier(level, thread);
    if (thread->index == 0) {
        level->coefficient_bytes = sums[0] = sums[1] = sums[2] = 0;
        for (const struct level_sums *own = hierarchy->thread_sums;
             own < hierarchy->thread_sums + threads; own++) {
            level->coefficient_bytes += own->coefficient_bytes;
            for (int axis = 0; axis < 3; axis++)
                sums[axis] += own->strength[axis];
        }
    }
    sum_buffer(hierarchy, level, thread, 3);
    if (thread->index == 0) {
        level_choose_tiles(level, threads, sums);
        choose_coarser(hierarchy, level, sums);
        hierarchy->failures = hierarchy->pool->exhausted;
    }
    /* The coefficients are written, and read twice: for the pivots, and for the next level. */
    clock_charge((3 * level->coefficient_bytes +
                  (level == hierarchy->finest ? 2 * hierarchy->a->matrix_bytes : 0)) /
                 sizeof(double));
    if (!level->is_gathered)
        team_sum_over_ranks(thread->member, &hierarchy->failures, 1);
    const bool ok = hierarchy->failures == 0;
    level_describe_tile(level, thread->index);
    const double pivot_bytes = smoother_factorise(level, thread);
    if (thread->index == 0)
        level->coefficient_bytes +=
            pivot_bytes * level->tiling.threads[0] * level->tiling.threads[1];
    level_barrier(level, thread);
    return ok;
}

/* Builds the levels below a complete one, as far as the next gathering. Returns the last of them.
 */
static struct level *coarsen_repeatedly(struct hierarchy *hierarchy, struct level *level,
                                        struct multigrid_thread *thread)
{
    for (; level->coarser && !is_gathered_next(level); level = level->coarser) {
        struct row_builder builder = builder_begin(level->coarser, thread);
        coarsen(level, thread, &builder);
        if (!complete_level(hierarchy, level->coarser, thread, &builder))
            return NULL;
    }
    return level;
}

bool hierarchy_build(struct hierarchy *hierarchy, struct multigrid_thread *thread)
{
    find_finest_extents(hierarchy, thread);
    struct row_builder builder = builder_begin(hierarchy->finest, thread);
    finest_fill(hierarchy->a, &builder);
    if (!complete_level(hierarchy, hierarchy->finest, thread, &builder))
        return false;
    const struct level *distributed = coarsen_repeatedly(hierarchy, hierarchy->finest, thread);
    if (!distributed)
        return false;

    if (thread->index == 0)
        builder = builder_begin(distributed->coarser, thread);
    gather_matrix(distributed, thread, hierarchy->buffer, thread->index == 0 ? &builder : NULL);
    if (thread->index == 0 && complete_level(hierarchy, distributed->coarser, thread, &builder) &&
        coarsen_repeatedly(hierarchy, distributed->coarser, thread))
        choose_cycle_indices(hierarchy->finest, hierarchy->a->stencil->varies);
    team_sum_over_ranks(thread->member, &hierarchy->failures, 1);
    return hierarchy->failures == 0;
}
