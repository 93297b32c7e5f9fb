#include "app/preconditioner/multigrid/smoother.h"

#include <string.h>

enum { ELEMENTS_PER_POLL = 16384 };

/* One thread's part of a step. Its rows are named by their index k in the tile. */
struct tile_step {
    const struct level *level;
    struct multigrid_thread *thread;
    struct smoothing step;
    struct tile tile;
};

static struct row_position position_of(const struct tile_step *work, size_t k)
{
    return row_of_tile(work->level, &work->tile, k);
}

static size_t offset_of(const struct level *level, struct row_position row)
{
    return row.number * level->pitch;
}

static size_t coarse_offset_of(const struct level *level, struct row_position row)
{
    return offset_of(level->coarser, row_at(level->coarser, row.at[1] >> level->halved[1],
                                            row.at[2] >> level->halved[2]));
}

/* The kernels see the tile alone, with zeros all round it. */
static struct row_operands operands_of(const struct tile_step *work, struct row_position row,
                                       const double *vector)
{
    const struct level *level = work->level;
    const double *own = vector + offset_of(level, row), *zeros = work->thread->zeros;
    const size_t plane = level->size[1] * level->pitch;
    return (struct row_operands){
        &level->rows[row.number],
        NULL,
        level->pitch,
        level->grid[2] > 1,
        work->thread->transposed,
        {[SOUTH] = tile_holds_neighbour(&work->tile, row, SOUTH) ? own - level->pitch : zeros,
         [NORTH] = tile_holds_neighbour(&work->tile, row, NORTH) ? own + level->pitch : zeros,
         [BELOW] = tile_holds_neighbour(&work->tile, row, BELOW) ? own - plane : zeros,
         [ABOVE] = tile_holds_neighbour(&work->tile, row, ABOVE) ? own + plane : zeros}};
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

static bool has_outside_neighbour(const struct tile_step *work, struct row_position row, int d)
{
    const struct level *level = work->level;
    if (d > EAST && tile_holds_neighbour(&work->tile, row, d))
        return false;
    return level->faces.incoming[d] || level->wraps[d / 2] ||
           (d > EAST && !is_on_face(level, row, d));
}

static bool is_on_rim(const struct tile_step *work, struct row_position row)
{
    bool found = false;
    for (int d = 0; d < DIRECTIONS; d++)
        found |= has_outside_neighbour(work, row, d);
    return found;
}

static void pack_row(const struct level *level, struct row_position row, const double *vector)
{
    const double *own = vector + offset_of(level, row);
    for (int d = 0; d < DIRECTIONS; d++) {
        double *face = face_of_row(level, level->faces.outgoing, row, d);
        if (face && d <= EAST)
            *face = own[d == WEST ? 0 : level->size[0] - 1];
        else if (face)
            memcpy(face, own, level->pitch * sizeof *own);
    }
}

/* Completes a row's residual, once the vector's exchange has finished. */
static void add_outside_couplings(const struct tile_step *work, struct row_position row,
                                  const double *vector, double *r)
{
    const struct level *level = work->level;
    const struct level_row *lines = &level->rows[row.number];
    const float *const *couplings = work->thread->transposed ? lines->from : lines->to;
    const size_t last = level->size[0] - 1;
    for (int d = 0; d < DIRECTIONS; d++) {
        if (!has_outside_neighbour(work, row, d))
            continue;
        const double *ghosts = face_of_row(level, level->faces.incoming, row, d);
        const size_t end = d == WEST ? 0 : last;
        if (d <= EAST)
            r[end] +=
                couplings[d][end] * (ghosts ? *ghosts : vector[offset_of(level, row) + last - end]);
        else
            work->thread->kernels->add_product(
                level->pitch, couplings[d],
                ghosts ? ghosts : vector + offset_of(level, row_beside(level, row, d)), r);
    }
}

/* ---- The way up ---- */

static void prolong(const struct tile_step *work, struct row_position row)
{
    const struct level *level = work->level;
    work->thread->kernels->prolong_row(
        level->pitch, level->halved[0], level->rows[row.number].active,
        level->coarser->x + coarse_offset_of(level, row), work->step.guess + offset_of(level, row));
}

static void find_residual(const struct tile_step *work, struct row_position row, const double *x,
                          double *r)
{
    const struct row_operands operands = operands_of(work, row, x);
    const size_t at = offset_of(work->level, row);
    work->thread->kernels->residual(&operands, work->step.b + at, x + at, r);
}

static void substitute_forward(const struct tile_step *work, struct row_position row)
{
    const struct smoothing *step = &work->step;
    const struct row_operands operands = operands_of(work, row, step->result);
    const size_t at = offset_of(work->level, row);
    if (step->guess && is_on_rim(work, row))
        add_outside_couplings(work, row, step->guess, step->result + at);
    work->thread->kernels->forward(&operands, (step->guess ? step->result : step->b) + at,
                                   step->result + at);
    poll_now_and_then(work);
}

/* The rim is prolonged and sent first. The residual runs ahead until the other rims have arrived.
 */
static void ascend_from_guess(const struct tile_step *work)
{
    const struct level *level = work->level;
    const size_t rows = work->tile.rows, layer = work->tile.layer;
    for (size_t k = 0; k < rows; k++)
        if (is_on_rim(work, position_of(work, k))) {
            prolong(work, position_of(work, k));
            pack_row(level, position_of(work, k), work->step.guess);
        }
    level_start_exchange(level, work->thread);

    size_t prolonged = 0, solved = 0;
    bool has_arrived = false;
    for (size_t k = 0; k < rows; k++) {
        for (; prolonged < rows && prolonged <= k + layer; prolonged++)
            if (!is_on_rim(work, position_of(work, prolonged)))
                prolong(work, position_of(work, prolonged));
        const struct row_position row = position_of(work, k);
        find_residual(work, row, work->step.guess, work->step.result + offset_of(level, row));
        has_arrived = has_arrived || level_test_exchange(level, work->thread);
        for (; has_arrived && solved <= k; solved++)
            substitute_forward(work, position_of(work, solved));
    }
    level_finish_exchange(level, work->thread);
    for (; solved < rows; solved++)
        substitute_forward(work, position_of(work, solved));
}

/* ---- The way down ---- */

static void substitute_backward(const struct tile_step *work, struct row_position row)
{
    const struct row_operands operands = operands_of(work, row, work->step.result);
    work->thread->kernels->backward(&operands, work->step.result + offset_of(work->level, row));
    poll_now_and_then(work);
}

static void add_guess(const struct tile_step *work, struct row_position row)
{
    const size_t at = offset_of(work->level, row);
    work->thread->vector_kernels->add_scaled(work->level->pitch, work->step.result + at, 1,
                                             work->step.guess + at, work->step.result + at);
}

static void restrict_row(const struct tile_step *work, struct row_position row, const double *r)
{
    const struct level *level = work->level;
    work->thread->kernels->restrict_row(level->pitch, level->halved[0],
                                        level->rows[row.number].active, r,
                                        level->coarser->b + coarse_offset_of(level, row));
}

/* The rows come in falling order, so a coarse row's last child clears it. */
static void restrict_residual(const struct tile_step *work, struct row_position row)
{
    const struct level *level = work->level;
    bool is_last_child = true;
    for (int axis = 1; axis < 3; axis++)
        is_last_child &=
            !level->halved[axis] || row.at[axis] % 2 || row.at[axis] + 1 == level->size[axis];
    if (is_last_child)
        memset(level->coarser->b + coarse_offset_of(level, row), 0,
               level->coarser->pitch * sizeof(double));
    find_residual(work, row, work->step.result, work->thread->row);
    restrict_row(work, row, work->thread->row);
}

/* Each count is that of the rows that have yet to pass a stage. Returns the last of them. Where
 * there are other ranks, a quarter of the residual is left to overlap the exchange. */
static size_t descend(const struct tile_step *work)
{
    const struct smoothing *step = &work->step;
    const size_t rows = work->tile.rows, layer = work->tile.layer;
    const size_t deferred = work->level->faces.plan.neighbour_count > 0 ? rows / 4 : 0;
    size_t unfinished = rows, unrestricted = step->restricts ? rows : 0;
    for (size_t unsolved = rows; unsolved-- > 0;) {
        substitute_backward(work, position_of(work, unsolved));
        while (step->guess && unfinished > (unsolved > 0 ? unsolved + layer : 0))
            add_guess(work, position_of(work, --unfinished));
        while (unrestricted > deferred &&
               unrestricted > (step->guess ? unfinished : unsolved) + layer)
            restrict_residual(work, position_of(work, --unrestricted));
    }
    return unrestricted;
}

static void finish_restriction(const struct tile_step *work, size_t unrestricted)
{
    const struct level *level = work->level;
    for (size_t k = 0; level->faces.plan.neighbour_count > 0 && k < work->tile.rows; k++)
        pack_row(level, position_of(work, k), work->step.result);
    level_start_exchange(level, work->thread);
    while (unrestricted > 0) {
        restrict_residual(work, position_of(work, --unrestricted));
        poll_now_and_then(work);
    }
    level_finish_exchange(level, work->thread);
    for (size_t k = 0; k < work->tile.rows; k++) {
        const struct row_position row = position_of(work, k);
        if (!is_on_rim(work, row))
            continue;
        double *r = memset(work->thread->row, 0, level->pitch * sizeof(double));
        add_outside_couplings(work, row, work->step.result, r);
        restrict_row(work, row, r);
    }
}

void smooth(const struct level *level, struct multigrid_thread *thread, struct smoothing step)
{
    const struct tile_step work = {level, thread, step, level_tile(level, thread->index)};
    if (step.guess)
        ascend_from_guess(&work);
    for (size_t k = 0; !step.guess && k < work.tile.rows; k++)
        substitute_forward(&work, position_of(&work, k));
    const size_t unrestricted = descend(&work);
    if (step.restricts)
        finish_restriction(&work, unrestricted);
    level_barrier(level, thread);
}
