/* The multigrid preconditioner: one cycle of cell-centred aggregation, for 5-point and 7-point
 * stencils, and for wider ones once they are collapsed. Its transpose is the same cycle on the
 * transposed matrices, and it is symmetric if the matrix is. docs/methods.md describes it. */
#include "app/preconditioner/multigrid/cycle.h"

#include <math.h>
#include <string.h>

#include "app/operator/grid/stencil_layout.h"
#include "app/preconditioner/multigrid/coarsening.h"
#include "app/preconditioner/multigrid/finest.h"
#include "app/preconditioner/multigrid/smoother.h"
#include "app/preconditioner/multigrid/strong_axis.h"
#include "app/preconditioner/symmetriser.h"
#include "app/preconditioner/types.h"

/* Charges a level with the thread's time since the last call. */
static void account(struct multigrid *m, const struct level *level)
{
    const double now = clock_seconds(), waited = m->thread.seconds_waiting - m->accounted_waiting;
    m->costs[level->depth].compute += now - m->accounted_until - waited;
    m->costs[level->depth].wait += waited;
    m->accounted_until = now;
    m->accounted_waiting = m->thread.seconds_waiting;
}

/* The steps of a visit alternate between two vectors, so that the last one writes x. */
static struct smoothing describe_step(const struct level *level, int number, const double *b,
                                      double *x)
{
    double *const iterates[2] = {x, level->spare};
    const int left = level_steps(level) - 1 - number, extra = level->smooths_twice;
    const enum guess_kind kind = number == 0       ? GUESS_ZERO
                                 : number <= extra ? GUESS_NO_GHOSTS
                                 : left < extra    ? GUESS_OLD_GHOSTS
                                                   : GUESS_CORRECTED;
    return (struct smoothing){b, kind, number > 0 ? iterates[(left + 1) % 2] : NULL,
                              iterates[left % 2], .restricts = number >= extra && left > extra};
}

/* Approximates x = A \ b on a level. The smoother computes the residual and restricts it, and
 * prolongs the correction, in its own passes over the level. */
// NOLINTNEXTLINE(misc-no-recursion): it goes as deep as there are levels.
static void cycle(struct multigrid *m, const struct level *level, const double *b, double *x)
{
    struct multigrid_thread *thread = &m->thread;
    const struct level *coarser = level->coarser;
    if (level->redistribution) {
        gather_vector(level, thread, b);
        if (level_row_count(coarser) > 0 || coarser->redistribution)
            cycle(m, coarser, coarser->b, coarser->x);
        scatter_vector(level, thread, x);
    } else if (level->scope == SCOPE_THREAD && !thread->is_alone) {
        thread->is_alone = true;
        if (thread->index == 0)
            cycle(m, level, b, x);
        thread->is_alone = false;
        level_barrier(thread);
    } else {
        for (int number = 0; number < level_steps(level); number++) {
            const struct smoothing step = describe_step(level, number, b, x);
            smooth(level, thread, step);
            account(m, level);
            if (step.restricts)
                cycle(m, coarser, coarser->b, coarser->x);
        }
    }
    account(m, level);
}

/* With a scaling D, the levels belong to D A or to A D, and M \ r is cycle(D r) or D cycle(r). */
static void apply_cycle(struct multigrid *m, bool transposed, const double *in, double *out)
{
    const struct hierarchy *hierarchy = m->hierarchy;
    const double *factors = hierarchy->scaling.factors, *given = in;
    const bool scales_result = hierarchy->scaling.of_columns != transposed;
    const size_t at = m->begin, count = m->end - m->begin;
    m->thread.transposed = transposed;
    m->accounted_until = clock_seconds();
    m->accounted_waiting = 0;
    if (factors && !scales_result) {
        hierarchy->a->kernels->multiply(count, factors + at, in + at, hierarchy->scaled_input + at);
        in = hierarchy->scaled_input;
    }
    m->thread.seconds_waiting = team_barrier(m->thread.member);
    cycle(m, hierarchy->finest, in, out);
    if (factors && scales_result)
        hierarchy->a->kernels->multiply(count, factors + at, out + at, out + at);
    if (m->rough_weights)
        hierarchy->a->kernels->add_weighted(count, m->rough_weights, given + at, out + at);
    m->base.seconds_waiting = m->thread.seconds_waiting;
}

static void apply(struct preconditioner *m, struct member *member, const double *in, double *out)
{
    (void)member;
    apply_cycle((struct multigrid *)m, false, in, out);
}

static void apply_transposed(struct preconditioner *m, struct member *member, const double *in,
                             double *out)
{
    (void)member;
    apply_cycle((struct multigrid *)m, true, in, out);
}

/* Counts the levels, and the traffic of a cycle. */
static void describe(struct multigrid *m)
{
    const struct level *finest = m->hierarchy->finest;
    double words = 0, visits = 1;
    m->base.tiling = &finest->tiling;
    for (const struct level *level = finest; level; level = level->coarser) {
        if (level->redistribution)
            continue;
        m->costs[level->depth] = (struct level_cost){level_cells(level), .visits = visits};
        m->base.levels = level->depth + 1;
        words += visits * (smoother_words(level, false) +
                           (level_steps(level) - 1) * smoother_words(level, true));
        visits *= level->cycle_index;
    }
    m->base.words = words / fmax(1, (double)m->hierarchy->a->length);
}

static bool update_values(struct preconditioner *base, struct member *member, struct error *error)
{
    struct multigrid *m = (struct multigrid *)base;
    m->thread.member = member;
    if (m->hierarchy->scaling.factors) {
        team_post_halo(member, m->hierarchy->scaling.factors);
        team_start(member);
        team_wait(member, CHANNEL_HALO);
    }
    if (!hierarchy_build(m->hierarchy, &m->thread))
        return pool_check(&(struct pool){.exhausted = true}, error);
    if (m->rough_weights)
        finest_rough_weights(m->hierarchy->a, m->begin, m->end, m->rough_weights);
    describe(m);
    return true;
}

static struct preconditioner *create(struct local_block block, struct pool *pool,
                                     struct error *error)
{
    const struct linear_operator *a = block.a;
    const size_t longest =
        LANES + pitch_for(shape_longest_row(node_map_of(block), a->stencil->grid, &a->layout->box));
    struct multigrid *m;
    (void)error;
    if (!POOL_ALLOC(pool, m, 1))
        return NULL;
    m->base = (struct preconditioner){apply, apply_transposed, .update_values = update_values,
                                      .level_costs = m->costs};
    m->hierarchy = block.shared;
    m->begin = block.begin;
    m->end = block.end;
    m->thread = (struct multigrid_thread){
        .index = block.thread,
        .count = block.threads,
        .kernels = a->kernels->multigrid,
        .coarsening = a->kernels->coarsening,
        .zeros = pool_alloc(pool, longest, sizeof(double)),
        .row = pool_alloc(pool, longest, sizeof(double)),
        .scratch = pool_alloc_untouched(pool, SCRATCH_ARRAYS * longest, sizeof(float)),
        .scratch_pitch = longest,
    };
    if (stencil_is_wide(a->stencil))
        m->rough_weights = pool_alloc_untouched(pool, block.end - block.begin, sizeof(float));
    if (block.thread == 0)
        hierarchy_create(m->hierarchy, block, pool);
    return &m->base;
}

static bool request(struct user_matrix *matrix, const struct precond_options *options,
                    struct operator_request *request, struct error *error)
{
    (void)options;
    matrix->kind->recognise_stencil(matrix);
    *request = (struct operator_request){FORM_GRID, .fixed_scaling = true,
                                         .find_better_box = strong_axis_avoid};
    return matrix->is_stencil ||
           FAIL(error,
                SETTING(
                    "precond") " mg needs a stencil of up to 27 points with x running fastest, and "
                               "this matrix is none; try " SETTING("precond") " auto");
}

static const char *note(const struct assembly *assembly, const struct precond_options *options)
{
    const struct scaling scaling = options->scaling;
    (void)assembly;
    return !scaling.factors     ? NULL
           : scaling.of_columns ? "multigrid scaled the columns of its own copy of the matrix"
                                : "multigrid scaled the rows of its own copy of the matrix";
}

const struct preconditioner_type precond_mg = {"mg",
                                               .is_multigrid = true,
                                               .request = request,
                                               .analyse = symmetriser_analyse,
                                               .renew = symmetriser_renew,
                                               .note = note,
                                               .seconds_per_element = 16e-9,
                                               .blocking_messages = 5,
                                               .bytes_per_element = 72,
                                               .shared_bytes = sizeof(struct hierarchy),
                                               .create = create};
