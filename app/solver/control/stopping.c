#include "app/solver/control/stopping.h"

#include "app/solver/accuracy/replacement.h"
#include "app/solver/sweep/vectors.h"

#include <float.h>
#include <math.h>

enum { CHECK_INTERVAL = 25 };
/* An x is checked or kept whenever the recursive residual has fallen by this factor. */
static const double CHECK_STEP = 0.1;
static const double PROGRESS = 0.5, REAL_GAIN = 0.9;
/* Below this relative residual, rounding errors may undo the convergence at any time. */
static const double NEAR_ROUNDING = 1e-8;
/* Where the last iterate is asked for, it is returned unless the best one is so many times better.
 * The first two factors leave room for the peaks of a residual that is still converging. One that
 * is mostly the gap will not fall again. */
static const double PEAK = 100, PEAK_NEAR_ROUNDING = 10, PEAK_OF_GAP = 2;

static bool may_stop(const struct stopping *stopping, double residual)
{
    return residual == 0 || iterations_before(stopping->task) + stopping->now->iteration >=
                                stopping->criteria.min_iterations;
}

static bool has_converged(const struct stopping *stopping)
{
    return !stopping->settings->fixed_iterations && may_stop(stopping, stopping->checked.norm) &&
           norms_meet(stopping->checked.norms, stopping->criteria.tolerance);
}

static double recursive_residual(const struct stopping *stopping)
{
    return stopping->now->residual / stopping->now->b_norm;
}

void stopping_begin(struct stopping *stopping, struct worker *worker)
{
    const struct task *task = stopping->task;
    stopping->criteria = task->criteria ? *task->criteria : stopping->settings->criteria;
    stopping->trend = task->earlier.trend;
    stopping->check_iteration = stopping->now->iteration = stopping->trend.iterations;
    stopping->keeper.vectors = stopping->vectors;
    best_begin(&stopping->keeper, worker, task);
}

void stopping_set_target(struct stopping *stopping)
{
    const double residual = stopping->now->residual,
                 target = operators_norm(stopping->task, stopping->criteria.tolerance) *
                          stopping->now->b_norm;
    stopping->start_residual = stopping->lowest = stopping->residual_at_check = residual;
    if (!stopping->keeper.is_verified)
        stopping->keeper.best.recursive_residual = recursive_residual(stopping);
    if (!isfinite(residual) && stopping->task->guess && !stopping->keeper.is_verified)
        stopping->ending = ENDING_GUESS_OVERFLOWS;
    else if (!stopping->trend.has_started)
        stopping->trend =
            (struct trend){true, 0, target, residual, residual, INFINITY, 0, residual, residual};
}

bool stopping_would_accept(const struct stopping *stopping, double residual)
{
    return !stopping->settings->fixed_iterations && residual <= stopping->trend.target &&
           may_stop(stopping, residual);
}

/* ---- Checking and keeping iterates ---- */

/* A lagging method has so few vectors that a spare one for the whole solution would add an
 * eighth to its memory. It makes a group update instead. */
static double *solution_to_check(struct stopping *stopping, struct worker *worker)
{
    if (!stopping->vectors->accumulated_x || !stopping->settings->method->lags)
        return current_solution(stopping->vectors, worker);
    gap_bound_group_update(&stopping->now->bound);
    return group_update(stopping->vectors, worker);
}

static struct iterate checked_iterate(const struct stopping *stopping)
{
    return (struct iterate){stopping->checked.norms, stopping->checked.norm,
                            recursive_residual(stopping)};
}

static void check_and_keep_best(struct stopping *stopping, struct worker *worker,
                                enum reduction_kind kind)
{
    stopping->checked = check_true_residual(worker, stopping->task, stopping->now->b_norm,
                                            solution_to_check(stopping, worker), kind);
    stopping->check_iteration = stopping->now->iteration;
    stopping->residual_at_check = stopping->now->residual;
    stopping->trend.lowest_checked = fmin(stopping->trend.lowest_checked, stopping->checked.norm);
    if (best_is_beaten_by(&stopping->keeper, &stopping->checked, stopping->criteria.tolerance))
        best_keep(&stopping->keeper, worker, checked_iterate(stopping),
                  has_converged(stopping) || stopping->ending ? NULL : stopping->checked.x);
}

static bool has_moved_since_check(const struct stopping *stopping)
{
    return stopping->now->residual < CHECK_STEP * stopping->residual_at_check ||
           stopping->now->iteration >= stopping->check_iteration + CHECK_INTERVAL;
}

/* Whether the gap may be as large as the recursive residual, so that only a check can be trusted.
 */
static bool needs_checks(const struct stopping *stopping)
{
    if (stopping->settings->fixed_iterations) /* which may run without a bound on the gap */
        return !stopping->settings->method->lags;
    const double excess = has_few_iterations(stopping) ? GAP_BOUND_EXCESS : 1;
    return gap_bound_total(&stopping->now->bound) > excess * stopping->lowest;
}

/* With scaled rows, the recursive residual cannot tell whether x beats a checked one, because the
 * unscaled residual decides that. */
static bool may_keep_unverified(const struct stopping *stopping)
{
    return !needs_checks(stopping) &&
           !(stopping->task->unscaled_weights && stopping->keeper.is_verified);
}

/* Whether x is far better than the one that is kept, and may not stay so. A residual that falls
 * steadily never pays for a copy. */
static bool is_worth_keeping(const struct stopping *stopping)
{
    const double residual = recursive_residual(stopping);
    return residual < CHECK_STEP * best_residual(&stopping->keeper, stopping->task) &&
           (stopping->now->residual > stopping->lowest ||
            (stopping->settings->fixed_iterations && residual < NEAR_ROUNDING));
}

/* The residual that rounding x leaves. An x that grows in a null space makes it large. */
static double rounding_of_x(const struct stopping *stopping, struct worker *worker)
{
    const double *x = worker->operands.x, *accumulated = stopping->vectors->accumulated_x;
    accumulated = accumulated ? accumulated : x;
    DOTS(worker, {SUM_SCRATCH_A, x, x}, {SUM_SCRATCH_B, accumulated, accumulated});
    sums_reduce(&worker->sums, REDUCE_UNTIMED, SUM_SCRATCH_A, SUM_SCRATCH_B);
    return 0.1 * DBL_EPSILON * worker->a->norm / stopping->now->b_norm *
           sqrt(worker->sums.total[SUM_SCRATCH_A] + worker->sums.total[SUM_SCRATCH_B]);
}

static void keep_unverified(struct stopping *stopping, struct worker *worker,
                            enum reduction_kind kind)
{
    const double residual =
        current_iteration_state(stopping->now, stopping->settings->method, worker, kind).residual /
        stopping->now->b_norm;
    if (!(residual < best_residual(&stopping->keeper, stopping->task)))
        return;
    if (stopping->settings->fixed_iterations && !(rounding_of_x(stopping, worker) < residual))
        return;
    best_keep_unverified(&stopping->keeper, worker, residual);
}

/* A fixed number of iterations is a timing, so this is off the clock. */
static void keep_best_untimed(struct stopping *stopping, struct worker *worker)
{
    const bool checks = !may_keep_unverified(stopping);
    if (!is_worth_keeping(stopping) || (checks && !has_moved_since_check(stopping)))
        return;
    const struct stopwatch reading = stopwatch_read(&worker->stopwatch);
    (checks ? check_and_keep_best : keep_unverified)(stopping, worker, REDUCE_UNTIMED);
    sums_barrier(&worker->sums);
    stopwatch_rewind(&worker->stopwatch, reading);
}

/* ---- The reasons to end ---- */

/* A residual often rises at first, so the rate is measured from its early peak. It is not judged
 * until a quarter of the worthwhile iterations have been spent. */
static bool is_too_slow(struct stopping *stopping)
{
    struct trend *trend = &stopping->trend;
    const double worthwhile = stopping->criteria.worthwhile_iterations,
                 spent = (double)stopping->now->iteration, residual = stopping->now->residual;
    if (8 * spent <= worthwhile && residual > trend->first_residual)
        trend->first_residual = trend->least_residual = residual;
    trend->least_residual = fmin(trend->least_residual, residual);
    return worthwhile > 0 && 4 * spent >= worthwhile &&
           spent * log(trend->least_residual / trend->target) >
               worthwhile * log(trend->first_residual / trend->least_residual);
}

/* A plateau may last for as many iterations as it takes to cross the system several times. The
 * longer a solve has been gaining, the longer it may pause. */
static bool has_stalled(struct stopping *stopping, const struct linear_operator *a)
{
    struct trend *trend = &stopping->trend;
    const double short_limit = stopping->criteria.stall_limit,
                 diameter = has_few_iterations(stopping) ? 1 : a->diameter;
    if (stopping->now->residual < (short_limit > 0 ? PROGRESS : REAL_GAIN) * trend->last_gain) {
        trend->last_gain = stopping->now->residual;
        trend->last_gain_iteration = stopping->now->iteration;
    }
    const double limit = short_limit > 0
                             ? short_limit * fmax(1, diameter / 100)
                             : fmax(1000, 10 * fmax(diameter, (double)trend->last_gain_iteration));
    return (double)(stopping->now->iteration - trend->last_gain_iteration) > limit;
}

/* What the recursive residual calls for, before any check. */
static enum ending proposed_ending(struct stopping *stopping, const struct linear_operator *a)
{
    const double residual = stopping->now->residual;
    const bool too_slow = is_too_slow(stopping), stalled = has_stalled(stopping, a);
    if (stopping->now->iteration >= stopping->criteria.max_iterations)
        return ENDING_MAX_ITERATIONS;
    if ((too_slow || stalled) && may_stop(stopping, residual))
        return too_slow ? ENDING_TOO_SLOW : ENDING_STALLED;
    if (!(residual <= DIVERGENCE * stopping->start_residual))
        return ENDING_DIVERGED;
    return stopping_would_accept(stopping, residual) ? ENDING_CONVERGED : stopping->pending;
}

/* The iteration sees only the operator's own residual. If that has met its target while the rows
 * under another scaling still miss the tolerance, the target falls by as much as they miss it.
 * Returns whether the recurrences can go on to the new target. */
static bool lower_target(struct stopping *stopping)
{
    const struct residual_norms norms = stopping->checked.norms,
                                tolerance = stopping->criteria.tolerance;
    const double excess =
        fmax(norms.unscaled / tolerance.unscaled, norms.scaled / tolerance.scaled);
    const bool met_target = stopping->checked.norm <= stopping->trend.target;
    if (excess > stopping->checked.relative / operators_norm(stopping->task, tolerance))
        stopping->trend.target = fmin(stopping->trend.target, stopping->now->residual / excess);
    stopping->trend.target *= PROGRESS; /* This leaves room for the gap next time. */
    return met_target && !stopping->pending &&
           !stopping_would_accept(stopping, stopping->now->residual);
}

static enum ending test_convergence(struct stopping *stopping, struct worker *worker)
{
    /* A lagging method's residual is one sweep old, and the last sweep may have raised it. */
    if (stopping_would_accept(stopping, stopping->now->residual))
        stopping->now->residual = current_iteration_state(stopping->now, stopping->settings->method,
                                                          worker, REDUCE_BLOCKING)
                                      .residual;
    const enum ending proposed = proposed_ending(stopping, worker->a);
    const bool wants_check =
        needs_checks(stopping) || (is_worth_keeping(stopping) && !may_keep_unverified(stopping));
    if (!proposed && !wants_check && is_worth_keeping(stopping))
        keep_unverified(stopping, worker, REDUCE_BLOCKING);
    if (!proposed && !(wants_check && has_moved_since_check(stopping)))
        return ENDING_NONE;

    check_and_keep_best(stopping, worker, REDUCE_BLOCKING);
    if (has_converged(stopping))
        return ENDING_CONVERGED;
    if (proposed == ENDING_CONVERGED)
        return lower_target(stopping) ? ENDING_NONE : ENDING_FALSE_CONVERGENCE;
    const bool has_wide_gap = stopping->checked.gap > PROGRESS * stopping->trend.lowest_checked;
    return has_wide_gap && (!proposed || proposed == ENDING_BREAKDOWN) ? ENDING_RESIDUAL_GAP
                                                                       : proposed;
}

enum ending stopping_test(struct stopping *stopping, struct worker *worker)
{
    const struct observer *observer = &stopping->task->observer;
    const int64_t iteration = iterations_before(stopping->task) + stopping->now->iteration;
    stopping->lowest = fmin(stopping->lowest, stopping->now->residual);
    if (observer->convergence_test &&
        !observer->convergence_test(observer->context, iteration, recursive_residual(stopping)))
        return ENDING_STOPPED_BY_USER;
    if (!stopping->settings->fixed_iterations)
        return test_convergence(stopping, worker);
    if (stopping->now->iteration >= stopping->criteria.max_iterations)
        return ENDING_COMPLETED;
    keep_best_untimed(stopping, worker);
    return ENDING_NONE;
}

struct iterate stopping_finish(struct stopping *stopping, struct worker *worker)
{
    struct best_keeper *keeper = &stopping->keeper;
    const bool wants_last =
        stopping->ending == ENDING_COMPLETED || stopping->ending == ENDING_STOPPED_BY_USER;
    if (wants_last)
        check_and_keep_best(stopping, worker, REDUCE_UNTIMED);
    const struct iterate last = checked_iterate(stopping);
    const double best = best_residual(keeper, stopping->task);
    vector_copy(worker, stopping->checked.x, worker->operands.x);
    const double peak = stopping->checked.gap > stopping->now->residual ? PEAK_OF_GAP
                        : best < NEAR_ROUNDING                          ? PEAK_NEAR_ROUNDING
                                                                        : PEAK;
    if (wants_last && stopping->checked.relative <= peak * best)
        best_keep(keeper, worker, last, NULL);
    if (!keeper->is_verified) {
        const struct true_residual checked = check_true_residual(
            worker, stopping->task, stopping->now->b_norm, stopping->vectors->best, REDUCE_UNTIMED);
        keeper->best.norms = checked.norms;
        keeper->best.residual = checked.norm;
    }
    return last;
}
