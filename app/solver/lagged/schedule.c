#include "app/solver/lagged/schedule.h"

#include <string.h>

/* A strip keeps about this many planes in use: three of p, two each of q and r, and one of x. */
enum { PLANES_IN_USE = 8, STRIP_BYTES = 256 * 1024, NARROWEST_STRIP = 8, ROWS_PER_ALLOCATION = 4 };

static const int STEPS[NEIGHBOURING_ROWS][2] = {[ROW_HERE] = {0, 0},
                                                [ROW_SOUTH] = {-1, 0},
                                                [ROW_NORTH] = {1, 0},
                                                [ROW_BEHIND] = {0, -1},
                                                [ROW_AHEAD] = {0, 1}};

struct row_state {
    double *q;        /* NULL until the row's first half is scheduled */
    int uses_left;    /* of q, by steps */
    enum stage stage; /* of its step */
};

struct planner {
    struct pool *pool;
    const struct tile_halo *halo;
    const struct separable *shadow;
    const struct operands *vectors;
    struct rectangle tile, with_halo;
    struct row_state *states;
    double *zeros, *discarded; /* a row beyond the grid, and one that nothing reads */
    double **free_rows;        /* of scratch; the last one freed is the first to be used again */
    size_t free_count;
    struct row_task *tasks;
    size_t task_count;
};

static int64_t strip_width(const struct tiling *tiling)
{
    const size_t rows = STRIP_BYTES / (PLANES_IN_USE * tiling->pitch * sizeof(double));
    return rows < NARROWEST_STRIP ? NARROWEST_STRIP : (int64_t)rows;
}

static struct row_index neighbour(struct row_index row, int which)
{
    return (struct row_index){{row.at[0] + STEPS[which][0], row.at[1] + STEPS[which][1]}};
}

static struct row_state *state_of(const struct planner *planner, struct row_index row)
{
    return &planner->states[rectangle_number(planner->with_halo, row)];
}

/* Zeros lie before and after the row, where the stencil reads. */
static double *take_scratch_row(struct planner *planner)
{
    const size_t stride = planner->halo->tiling->pitch + LANES;
    double *memory;
    if (planner->free_count == 0 &&
        POOL_ALLOC(planner->pool, memory, ROWS_PER_ALLOCATION * stride + LANES))
        for (size_t row = ROWS_PER_ALLOCATION; row-- > 0;)
            planner->free_rows[planner->free_count++] = memory + LANES + row * stride;
    return planner->free_count > 0 ? planner->free_rows[--planner->free_count] : NULL;
}

static const double *p_of(const struct planner *planner, struct row_index row)
{
    const struct tiling *tiling = planner->halo->tiling;
    if (rectangle_holds(planner->tile, row))
        return planner->vectors->p + tiling_offset(tiling, row);
    return tiling_has_row(tiling, row) ? tile_halo_row(planner->halo, row).p : planner->zeros;
}

static struct row_half plan_half(struct planner *planner, struct row_index row)
{
    struct row_state *state = state_of(planner, row);
    struct row_half half = {.r = tile_halo_row(planner->halo, row).r, .rest = planner->discarded};
    half.q = state->q = take_scratch_row(planner);
    if (rectangle_holds(planner->tile, row))
        half.r = half.rest = planner->vectors->r + tiling_offset(planner->halo->tiling, row);
    for (int which = 0; which < NEIGHBOURING_ROWS; which++) {
        half.p[which] = p_of(planner, neighbour(row, which));
        state->uses_left += rectangle_holds(planner->tile, neighbour(row, which));
    }
    return half;
}

static void plan_step(struct planner *planner, struct row_index row)
{
    const struct tiling *tiling = planner->halo->tiling;
    const struct operands *o = planner->vectors;
    const size_t at = tiling_offset(tiling, row);
    struct row_task task = {
        .step = {
            .weights = separable_weights(planner->shadow, row), o->x + at, o->r + at, o->p + at}};
    for (int which = 0; which < NEIGHBOURING_ROWS; which++) {
        const struct row_index other = neighbour(row, which);
        const bool exists = tiling_has_row(tiling, other);
        const bool lacks_q = exists && !state_of(planner, other)->q;
        if (lacks_q && which == ROW_AHEAD && rectangle_holds(planner->tile, other))
            task.half = plan_half(planner, other);
        else if (lacks_q)
            planner->tasks[planner->task_count++] =
                (struct row_task){.half = plan_half(planner, other)};
        task.step.q[which] = exists ? state_of(planner, other)->q : planner->zeros;
    }
    planner->tasks[planner->task_count++] = task;
    for (int which = 0; which < NEIGHBOURING_ROWS; which++) {
        struct row_state *used = state_of(planner, neighbour(row, which));
        if (used->q && --used->uses_left == 0)
            planner->free_rows[planner->free_count++] = used->q;
    }
}

static void plan_stage(struct planner *planner, enum stage stage)
{
    const struct rectangle tile = planner->tile;
    const int64_t width = tile.end[0] - tile.first[0], widest = strip_width(planner->halo->tiling);
    const int64_t strips = (width + widest - 1) / widest;
    for (int64_t index = 0; index < strips; index++) {
        struct rectangle strip = tile;
        strip.first[0] = tile.first[0] + range_start(width, strips, index);
        strip.end[0] = tile.first[0] + range_start(width, strips, index + 1);
        for (size_t number = 0; number < rectangle_rows(strip) && !planner->pool->exhausted;
             number++)
            if (state_of(planner, rectangle_row(strip, number))->stage == stage)
                plan_step(planner, rectangle_row(strip, number));
    }
}

static void assign_stages(const struct planner *planner)
{
    const struct tile_halo *halo = planner->halo;
    for (size_t number = 0; number < rectangle_rows(planner->with_halo); number++)
        planner->states[number].stage = STAGE_INTERIOR;
    for (const struct row_copy *copy = halo->copies; copy < halo->copies + halo->copy_count; copy++)
        if (rectangle_holds(planner->tile, copy->row) &&
            state_of(planner, copy->row)->stage != STAGE_FOR_RANKS)
            state_of(planner, copy->row)->stage =
                copy->leaves_rank ? STAGE_FOR_RANKS : STAGE_FOR_THREADS;
}

static const struct row_task *tasks_for_second_set(const struct planner *planner,
                                                   struct stage_tasks stage)
{
    struct row_task *tasks;
    if (!POOL_ALLOC(planner->pool, tasks, stage.count))
        return NULL;
    memcpy(tasks, stage.tasks[0], stage.count * sizeof *tasks);
    for (struct row_task *task = tasks; task < tasks + stage.count; task++) {
        task->half.r = tile_halo_in_set(planner->halo, task->half.r, 1);
        for (int which = 0; which < NEIGHBOURING_ROWS; which++)
            task->half.p[which] = tile_halo_in_set(planner->halo, task->half.p[which], 1);
    }
    return tasks;
}

struct schedule schedule_create(struct pool *pool, const struct tile_halo *halo,
                                struct rectangle tile, const struct separable *shadow,
                                const struct operands *vectors)
{
    struct planner planner = {pool,    halo, shadow,
                              vectors, tile, .with_halo = rectangle_widened(tile, 1)};
    struct schedule schedule = {.rows = rectangle_rows(tile)};
    const size_t rows = rectangle_rows(planner.with_halo);
    POOL_ALLOC(pool, planner.states, rows);
    planner.tasks = pool_alloc_untouched(pool, rows + schedule.rows, sizeof *planner.tasks);
    planner.free_rows = pool_alloc_untouched(pool, rows + ROWS_PER_ALLOCATION, sizeof(double *));
    if (pool->exhausted)
        return schedule;
    planner.zeros = take_scratch_row(&planner);
    planner.discarded = take_scratch_row(&planner);
    assign_stages(&planner);
    for (enum stage stage = 0; stage < STAGE_COUNT; stage++) {
        struct stage_tasks *planned = &schedule.stages[stage];
        const size_t first = planner.task_count;
        plan_stage(&planner, stage);
        *planned = (struct stage_tasks){{planner.tasks + first, planner.tasks + first},
                                        planner.task_count - first};
        if (stage != STAGE_INTERIOR)
            planned->tasks[1] = tasks_for_second_set(&planner, *planned);
    }
    return schedule;
}

/* Two rows of q wait inside each edge for the next stage, and two beside a strip for the next
 * strip.
 */
double schedules_bytes(const struct tiling *tiling)
{
    const struct rectangle tile = tiling_tile(tiling, 0);
    const int64_t widest = strip_width(tiling), width = tile.end[0] + 1;
    const int64_t in_strips = width > widest ? 3 * widest + 2 * (tile.end[1] + 1) : 3 * width;
    const double edge_rows = (double)tile_halo_edge_rows(tiling),
                 rows = (double)(tiling->size[0] * tiling->size[1]);
    const double scratch_rows = 3 * edge_rows + (double)(in_strips + ROWS_PER_ALLOCATION) *
                                                    tiling->threads[0] * tiling->threads[1];
    return scratch_rows * (double)((tiling->pitch + LANES) * sizeof(double)) +
           (2 * rows + 4 * edge_rows) * sizeof(struct row_task);
}
