#include "app/preconditioner/multigrid/smoother.h"

#include <math.h>
#include <string.h>

enum { ELEMENTS_PER_POLL = 16384 };
enum side { DOWN, UP };

/* One thread's part of a step. */
struct tile_step {
    const struct level *level;
    struct multigrid_thread *thread;
    const struct multigrid_kernels *kernels;
    struct smoothing step;
    const struct tile_row *rows;
    size_t count, layer;   /* the rows in all, and between a row and its furthest neighbour */
    size_t face;           /* the rows of the first layer, or 0 if no tiles are joined */
    double words_per_pass; /* that a row moves, in either substitution */
};

static size_t offset_of(const struct tile_step *work, const struct tile_row *row)
{
    return row->number * work->level->pitch;
}

static struct row_operands operands_of(const struct tile_step *work, const struct tile_row *row)
{
    const struct level *level = work->level;
    return (struct row_operands){&level->rows[row->number], level->pitch, level->grid[2] > 1,
                                 work->thread->transposed, level->coarsened[0]};
}

/* The kernels see the tile alone, with zeros all round it. */
static struct row_neighbours neighbours_of(const struct tile_step *work, const struct tile_row *row,
                                           const double *vector)
{
    const double *own = vector + offset_of(work, row), *zeros = work->thread->zeros;
    const size_t pitch = work->level->pitch, plane = work->level->size[1] * pitch;
    return (struct row_neighbours){own,
                                   {[SOUTH] = row->inside & 1 << SOUTH ? own - pitch : zeros,
                                    [NORTH] = row->inside & 1 << NORTH ? own + pitch : zeros,
                                    [BELOW] = row->inside & 1 << BELOW ? own - plane : zeros,
                                    [ABOVE] = row->inside & 1 << ABOVE ? own + plane : zeros}};
}

static void poll_now_and_then(const struct tile_step *work)
{
    struct multigrid_thread *thread = work->thread;
    thread->unpolled += work->level->pitch;
    if (thread->unpolled >= ELEMENTS_PER_POLL) {
        thread->unpolled = 0;
        team_poll(thread->member);
    }
}

/* ---- The couplings that leave the tile ---- */

static void pack_row(const struct tile_step *work, const struct tile_row *row, const double *vector)
{
    const struct level *level = work->level;
    const struct row_position position = row_numbered(level, row->number);
    const double *own = vector + offset_of(work, row);
    for (int d = 0; d < DIRECTIONS; d++) {
        double *face = face_of_row(level, level->halo.outgoing, position, d);
        if (face)
            clock_charge(2 * (d <= EAST ? 1 : (double)level->pitch));
        if (face && d <= EAST)
            *face = own[d == WEST ? 0 : level->size[0] - 1];
        else if (face)
            memcpy(face, own, level->pitch * sizeof *own);
    }
}

/* Completes a row's residual, once the vector's exchange has finished. */
static void add_outside_couplings(const struct tile_step *work, const struct tile_row *row,
                                  const double *vector, double *r)
{
    const struct level *level = work->level;
    const struct row_position position = row_numbered(level, row->number);
    const struct level_row *coefficients = &level->rows[row->number];
    const float *const *couplings =
        work->thread->transposed ? coefficients->from : coefficients->to;
    const size_t last = level->size[0] - 1;
    for (int d = 0; d < DIRECTIONS; d++) {
        if (!(row->outside & 1 << d))
            continue;
        const double *ghosts = face_of_row(level, level->halo.incoming, position, d);
        const size_t end = d == WEST ? 0 : last;
        if (ghosts && vector == work->step.guess && work->step.kind == GUESS_NO_GHOSTS)
            continue;
        if (d <= EAST)
            r[end] +=
                couplings[d][end] * (ghosts ? *ghosts : vector[offset_of(work, row) + last - end]);
        else
            work->kernels->add_product(
                level->pitch, couplings[d],
                ghosts ? ghosts : vector + row_beside(level, position, d).number * level->pitch, r);
    }
}

static bool is_joined(const struct tile_step *work, const struct tile_row *row, enum side side)
{
    return row->joined >> (2 * level_layer_axis(work->level) + side) & 1;
}

/* Adds a row's term for the joined tile on one side, once that tile has solved its face. In the
 * forward substitution the term is coupling * result, and in the backward substitution it is
 * coupling * (result - guess) / pivot. */
static void add_joined_term(const struct tile_step *work, const struct tile_row *row,
                            enum side side)
{
    const struct level *level = work->level;
    const int d = 2 * level_layer_axis(level) + (int)side;
    const struct level_row *a = &level->rows[row->number];
    const float *coupling = (work->thread->transposed ? a->from : a->to)[d];
    const size_t there =
        level->pitch * row_beside(level, row_numbered(level, row->number), d).number;
    const bool has_guess = work->step.guess && side == DOWN;
    const double *solved = work->step.result + there,
                 *guess = has_guess ? work->step.guess + there : work->thread->zeros;
    double *sum = work->step.result + offset_of(work, row);
    work->thread->seconds_waiting += team_wait(work->thread->member, CHANNEL_BARRIER);
    for (size_t x = 0; x < level->size[0]; x++)
        sum[x] += (side == UP ? 1.0 : a->inverse_pivot[x]) * coupling[x] * (solved[x] - guess[x]);
}

/* ---- The forward substitution ---- */

static void prolong(const struct tile_step *work, const struct tile_row *row)
{
    const struct row_operands operands = operands_of(work, row);
    work->kernels->prolong_row(&operands, work->level->coarser->x + row->coarse_offset,
                               work->step.guess + offset_of(work, row));
}

static void store_residual(const struct tile_step *work, const struct tile_row *row)
{
    const struct row_operands operands = operands_of(work, row);
    const struct row_neighbours x = neighbours_of(work, row, work->step.guess);
    const size_t at = offset_of(work, row);
    work->kernels->residual(&operands, work->step.b + at, &x, work->step.result + at);
    poll_now_and_then(work);
}

/* Substitutes b - A x, where x may be NULL for zero. */
static void substitute_forward(const struct tile_step *work, const struct tile_row *row,
                               const double *b, const double *x)
{
    const struct row_operands operands = operands_of(work, row);
    const struct row_neighbours y = neighbours_of(work, row, work->step.result),
                                guess = x ? neighbours_of(work, row, x) : y;
    const size_t at = offset_of(work, row);
    if (is_joined(work, row, UP)) {
        memmove(work->step.result + at, b + at, work->level->pitch * sizeof *b);
        add_joined_term(work, row, UP);
        b = work->step.result;
    }
    clock_charge(work->words_per_pass);
    work->kernels->forward(&operands, b + at, x ? &guess : NULL, &y, work->step.result + at);
    if (row + 1 == work->rows + work->face)
        level_arrive(work->thread);
    poll_now_and_then(work);
}

static void substitute_stored_residual(const struct tile_step *work, const struct tile_row *row)
{
    if (row->outside)
        add_outside_couplings(work, row, work->step.guess,
                              work->step.result + offset_of(work, row));
    substitute_forward(work, row, work->step.result, NULL);
}

static void ascend(const struct tile_step *work)
{
    for (const struct tile_row *row = work->rows; row < work->rows + work->count; row++)
        if (work->step.guess && row->outside) {
            store_residual(work, row);
            substitute_stored_residual(work, row);
        } else {
            substitute_forward(work, row, work->step.b, work->step.guess);
        }
}

/* The rows at the tile's edges are prolonged and sent first. Until the ghosts have arrived,
 * residuals are stored. After that, an inner row's residual is computed inside its substitution. */
static void ascend_with_correction(const struct tile_step *work)
{
    const struct tile_row *const end = work->rows + work->count;
    for (const struct tile_row *row = work->rows; row < end; row++)
        if (row->outside) {
            prolong(work, row);
            pack_row(work, row, work->step.guess);
        }
    level_start_exchange(work->level, work->thread);

    const struct tile_row *prolonged = work->rows, *solved = work->rows;
    bool has_arrived = false;
    for (const struct tile_row *row = work->rows; row < end; row++) {
        for (; prolonged < end && prolonged - row <= (ptrdiff_t)work->layer; prolonged++)
            if (!prolonged->outside)
                prolong(work, prolonged);
        if (solved == row && !row->outside) {
            substitute_forward(work, solved++, work->step.b, work->step.guess);
            continue;
        }
        store_residual(work, row);
        has_arrived = has_arrived || level_test_exchange(work->level, work->thread);
        while (has_arrived && solved <= row)
            substitute_stored_residual(work, solved++);
    }
    level_finish_exchange(work->level, work->thread);
    while (solved < end)
        substitute_stored_residual(work, solved++);
}

/* ---- The backward substitution ---- */

static void substitute_backward(const struct tile_step *work, const struct tile_row *row)
{
    const struct row_operands operands = operands_of(work, row);
    const double *guess = work->step.guess;
    const struct row_neighbours x = neighbours_of(work, row, work->step.result),
                                before = guess ? neighbours_of(work, row, guess) : x;
    if (is_joined(work, row, DOWN))
        add_joined_term(work, row, DOWN);
    clock_charge(work->words_per_pass);
    work->kernels->backward(&operands, &x, guess ? &before : NULL,
                            work->step.result + offset_of(work, row));
    if (is_joined(work, row, UP) && row + work->face == work->rows + work->count)
        level_arrive(work->thread);
    poll_now_and_then(work);
}

/* The rows come in falling order, so a coarse row's last child clears it. */
static void restrict_residual(const struct tile_step *work, const struct tile_row *row)
{
    const struct row_operands operands = operands_of(work, row);
    const struct row_neighbours x = neighbours_of(work, row, work->step.result);
    double *coarse = work->level->coarser->b + row->coarse_offset;
    if (row->is_last_child)
        memset(coarse, 0, work->level->coarser->pitch * sizeof *coarse);
    work->kernels->restrict_row(&operands, work->step.b + offset_of(work, row), &x, coarse);
}

/* Returns the number of rows that have yet to be restricted. Where there are other ranks, a quarter
 * of the residual is left to overlap the exchange. */
static size_t descend(const struct tile_step *work)
{
    const struct smoothing *step = &work->step;
    const size_t deferred = work->level->halo.has_neighbours ? work->count / 4 : 0;
    size_t unrestricted = step->restricts ? work->count : 0;
    for (size_t unsolved = work->count; unsolved-- > 0;) {
        substitute_backward(work, &work->rows[unsolved]);
        while (unrestricted > deferred && unrestricted > unsolved + work->layer)
            restrict_residual(work, &work->rows[--unrestricted]);
    }
    return unrestricted;
}

static void restrict_outside_couplings(const struct tile_step *work, const struct tile_row *row)
{
    const struct row_operands operands = operands_of(work, row);
    double *r = memset(work->thread->row, 0, work->level->pitch * sizeof(double));
    add_outside_couplings(work, row, work->step.result, r);
    work->kernels->restrict_row(&operands, r, NULL, work->level->coarser->b + row->coarse_offset);
}

static void finish_restriction(const struct tile_step *work, size_t unrestricted)
{
    const struct level *level = work->level;
    for (size_t k = 0; level->halo.has_neighbours && k < work->count; k++)
        if (work->rows[k].outside)
            pack_row(work, &work->rows[k], work->step.result);
    level_start_exchange(level, work->thread);
    while (unrestricted > 0) {
        restrict_residual(work, &work->rows[--unrestricted]);
        poll_now_and_then(work);
    }
    level_finish_exchange(level, work->thread);
    for (size_t k = 0; k < work->count; k++)
        if (work->rows[k].outside)
            restrict_outside_couplings(work, &work->rows[k]);
}

void smooth(const struct level *level, struct multigrid_thread *thread, struct smoothing step)
{
    const struct rectangle tile = tiling_tile(&level->tiling, thread->index);
    const size_t width = (size_t)(tile.end[0] - tile.first[0]),
                 is_3d = level_layer_axis(level) == 2;
    const bool are_joined = level->tiling.threads[is_3d] > 1;
    const struct tile_step work = {level,
                                   thread,
                                   thread->kernels,
                                   step,
                                   level->tile_rows + rows_before_tile(level, tile),
                                   rectangle_rows(tile),
                                   .layer = tile.end[1] - tile.first[1] > 1 ? width : 1,
                                   .face = are_joined * (is_3d ? width : 1),
                                   .words_per_pass = smoother_words(level, step.guess) / 2 /
                                                     fmax(1, (double)level_row_count(level))};
    const double start = trace_clock(team_lane(thread->member));
    (step.kind == GUESS_CORRECTED ? ascend_with_correction : ascend)(&work);
    /* A thread whose first or last layer no other one waits for must still arrive. */
    if (are_joined && work.count == 0)
        level_arrive(thread);
    if (are_joined && (work.count == 0 || !is_joined(&work, &work.rows[work.count - 1], UP)))
        level_arrive(thread);
    const size_t unrestricted = descend(&work);
    if (step.restricts)
        finish_restriction(&work, unrestricted);
    trace_add(team_lane(thread->member), TRACE_SMOOTHING, level->depth, start);
    level_barrier(thread);
}
