#include "app/solver/control/stopping.h"

#include "app/solver/accuracy/replacement.h"
#include "app/solver/lagged/tile_sweep.h"
#include "app/solver/sweep/vectors.h"

#include <float.h>
#include <math.h>

enum { CHECK_INTERVAL = 25, MAX_FAILED_RESTARTS = 3 };
/* The true residual is checked whenever the recursive one has fallen by this factor. */
static const double CHECK_STEP = 0.1;
/* A restart has made progress if it has cut the lowest true residual by this factor. */
static const double PROGRESS = 0.5;
static const double REAL_GAIN = 0.9;
/* A residual that has grown by this factor has lost every digit gained before the last restart. */
static const double DIVERGENCE = 1e14;
/* A restart goes back to the best x if the present one is this much worse. */
static const double TOO_FAR_OFF = 100;

static bool may_stop(const struct stopping *stopping, double residual)
{
    return residual == 0 || stopping->task->earlier.iterations + stopping->now->iteration >=
                                stopping->criteria.min_iterations;
}

static bool passes(const struct stopping *stopping)
{
    return stopping->checked.relative <= stopping->criteria.tolerance &&
           may_stop(stopping, stopping->checked.norm);
}

/* A lagging method has so few vectors that a spare one for the whole solution would add an
 * eighth to its memory. It folds x into the accumulated solution instead. */
static double *solution_to_check(struct stopping *stopping, struct worker *worker)
{
    if (!stopping->vectors->accumulated_x || !stopping->settings->method->lags)
        return current_solution(stopping->vectors, worker);
    gap_bound_fold(&stopping->now->bound);
    return fold_solution(stopping->vectors, worker);
}

static void check(struct stopping *stopping, struct worker *worker, double *x,
                  enum reduction_kind kind)
{
    stopping->checked = check_true_residual(worker, stopping->task, stopping->now->b_norm, x, kind);
    stopping->check_iteration = stopping->now->iteration;
    stopping->residual_at_check = stopping->now->residual;
}

static double recursive_residual(const struct stopping *stopping)
{
    return stopping->now->residual / stopping->now->b_norm;
}

static void check_and_keep_best(struct stopping *stopping, struct worker *worker)
{
    const double goal = fmax(stopping->task->goal, stopping->criteria.tolerance);
    tile_finish_sweeps(worker);
    check(stopping, worker, solution_to_check(stopping, worker), REDUCE_BLOCKING);
    stopping->lowest_checked = fmin(stopping->lowest_checked, stopping->checked.norm);
    best_consider(&stopping->keeper, worker, &stopping->checked, recursive_residual(stopping), goal,
                  passes(stopping));
    if (worker->tile) /* Another thread's next sweep must not change x while it is being copied. */
        team_barrier(worker->member);
}

void stopping_begin_solve(struct stopping *stopping, struct worker *worker)
{
    const struct task *task = stopping->task;
    stopping->criteria = task->criteria ? *task->criteria : stopping->settings->criteria;
    stopping->has_guess = task->guess != NULL;
    stopping->last_gain = INFINITY;
    stopping->keeper.vectors = stopping->vectors;
    best_begin(&stopping->keeper, worker, &task->earlier.best);
}

void stopping_set_target(struct stopping *stopping, bool b_is_zero)
{
    const struct iteration_state *now = stopping->now;
    const bool overflows = !isfinite(now->residual) && !stopping->settings->fixed_iterations;
    stopping->rejects_guess = stopping->has_guess && (b_is_zero || overflows);
    stopping->target = stopping->criteria.tolerance * now->b_norm;
    stopping->lowest_checked = stopping->lowest_at_restart = now->residual;
    stopping->first_residual = stopping->least_residual = now->residual;
    stopping->keeper.guess_residual = recursive_residual(stopping);
}

void stopping_note_restart(struct stopping *stopping)
{
    stopping->broken = false;
    stopping->restart_residual = stopping->lowest = stopping->residual_at_check =
        stopping->now->residual;
    stopping->restart_iteration = stopping->check_iteration = stopping->now->iteration;
}

bool stopping_would_accept(const struct stopping *stopping, double residual)
{
    return !stopping->settings->fixed_iterations && residual <= stopping->target &&
           may_stop(stopping, residual);
}

/* Once the gap may be as large as the recursive residual, check the true residual regularly. */
static bool check_is_due(const struct stopping *stopping)
{
    const double excess = stopping->settings->precond->converges_at_any_size ? GAP_BOUND_EXCESS : 1;
    return gap_bound_total(&stopping->now->bound) > excess * stopping->lowest &&
           (stopping->now->residual < CHECK_STEP * stopping->residual_at_check ||
            stopping->now->iteration >= stopping->check_iteration + CHECK_INTERVAL);
}

/* A residual often rises at first, so the rate is measured from its early peak. It is not judged
 * until a quarter of the worthwhile iterations have been spent. */
static bool is_too_slow(struct stopping *stopping)
{
    const double worthwhile = stopping->criteria.worthwhile_iterations,
                 spent = (double)stopping->now->iteration;
    if (8 * spent <= worthwhile && stopping->now->residual > stopping->first_residual)
        stopping->first_residual = stopping->least_residual = stopping->now->residual;
    stopping->least_residual = fmin(stopping->least_residual, stopping->now->residual);
    return worthwhile > 0 && 4 * spent >= worthwhile &&
           spent * log(stopping->least_residual / stopping->target) >
               worthwhile * log(stopping->first_residual / stopping->least_residual);
}

/* A plateau may last for as many iterations as it takes to cross the system several times. The
 * longer a solve has been gaining, the longer it may pause. */
static bool has_stalled(struct stopping *stopping, double diameter)
{
    const double short_limit = stopping->criteria.stall_limit;
    if (stopping->now->residual < (short_limit > 0 ? PROGRESS : REAL_GAIN) * stopping->last_gain) {
        stopping->last_gain = stopping->now->residual;
        stopping->last_gain_iteration = stopping->now->iteration;
    }
    const double stall_limit =
        short_limit > 0 ? short_limit * fmax(1, diameter / 100)
                        : fmax(1000, 10 * fmax(diameter, (double)stopping->last_gain_iteration));
    stopping->is_slow = is_too_slow(stopping);
    return stopping->stalled =
               may_stop(stopping, stopping->now->residual) &&
               (stopping->is_slow ||
                (double)(stopping->now->iteration - stopping->last_gain_iteration) > stall_limit);
}

bool stopping_interrupts(struct stopping *stopping, struct worker *worker)
{
    const struct observer *observer = &stopping->task->observer;
    const int64_t iteration = stopping->task->earlier.iterations + stopping->now->iteration;
    stopping->stopped_by_user =
        observer->convergence_test &&
        !observer->convergence_test(observer->context, iteration, recursive_residual(stopping));
    const bool at_limit =
        stopping->stopped_by_user || stopping->now->iteration >= stopping->criteria.max_iterations;
    if (stopping->settings->fixed_iterations) {
        stopping->status = STATUS_COMPLETED;
        return at_limit;
    }

    /* A lagging method's residual is one sweep old, and the last sweep may have raised it. */
    if (stopping_would_accept(stopping, stopping->now->residual))
        stopping->now->residual = current_iteration_state(stopping->now, stopping->settings->method,
                                                          worker, REDUCE_BLOCKING)
                                      .residual;
    stopping->lowest = fmin(stopping->lowest, stopping->now->residual);
    const bool proposed = stopping_would_accept(stopping, stopping->now->residual);
    const bool diverged = !(stopping->now->residual <= DIVERGENCE * stopping->restart_residual);
    if (!has_stalled(stopping, stopping->settings->precond->converges_at_any_size
                                   ? 1
                                   : worker->a->diameter) &&
        !at_limit && !proposed && !diverged && !stopping->broken && !check_is_due(stopping))
        return false;

    check_and_keep_best(stopping, worker);
    if (passes(stopping))
        stopping->status = STATUS_CONVERGED;
    else if (at_limit)
        stopping->status = STATUS_MAX_ITERATIONS;
    else if (diverged)
        stopping->status = STATUS_DIVERGED;
    else if (proposed || stopping->stalled ||
             stopping->checked.gap > PROGRESS * stopping->lowest_checked)
        stopping->status =
            STATUS_STAGNATED; /* the gap leaves these recurrences no way to do much better */
    else if (stopping->broken)
        stopping->status = STATUS_BREAKDOWN;
    else
        return false;
    return true;
}

bool stopping_restarts(struct stopping *stopping, struct worker *worker)
{
    if (stopping->rejects_guess) {
        stopping->has_guess = false;
        stopping->now->b_norm = 0;
        vector_clear(worker, worker->operands.x);
        best_begin(&stopping->keeper, worker, &stopping->task->earlier.best);
        return true;
    }
    if (stopping->status == STATUS_CONVERGED || stopping->status == STATUS_COMPLETED ||
        stopping->status == STATUS_MAX_ITERATIONS || stopping->stalled)
        return false;

    const bool improved = stopping->lowest_checked < PROGRESS * stopping->lowest_at_restart;
    stopping->failed_restarts = improved ? 0 : stopping->failed_restarts + 1;
    /* Restarts go on without progress for as long as they add to the least number of iterations. */
    const bool is_too_early = !may_stop(stopping, stopping->checked.norm) &&
                              stopping->now->iteration > stopping->restart_iteration;
    if (stopping->failed_restarts > MAX_FAILED_RESTARTS && !is_too_early)
        return false;
    if (improved)
        stopping->lowest_at_restart = stopping->lowest_checked;
    stopping->restarts++;

    /* The same x and shadow residual would fail in the same way, so take another shadow
     * residual. */
    const bool falls_back = !(stopping->checked.norm <= TOO_FAR_OFF * stopping->lowest_checked);
    if (!improved && (falls_back || stopping->status != STATUS_STAGNATED))
        stopping->shadow_seed = (uint64_t)stopping->restarts;
    if (stopping_would_accept(stopping, stopping->now->residual))
        stopping->target *= PROGRESS; /* leave room for the gap next time */
    vector_copy(worker, falls_back ? stopping->vectors->best : stopping->checked.x,
                worker->operands.x);
    return true;
}

void stopping_finish(struct stopping *stopping, struct worker *worker)
{
    struct best_keeper *keeper = &stopping->keeper;
    const bool keeps_last = stopping->status == STATUS_COMPLETED || stopping->stopped_by_user;
    if (stopping->status == STATUS_COMPLETED)
        check(stopping, worker, solution_to_check(stopping, worker), REDUCE_UNTIMED);
    else if (keeper->is_guess && !keeps_last)
        check(stopping, worker, stopping->vectors->best, REDUCE_UNTIMED);
    if (keeps_last || keeper->is_guess)
        best_accept(keeper, &stopping->checked, recursive_residual(stopping));
    vector_copy(worker, keeper->x, worker->operands.x);
}
