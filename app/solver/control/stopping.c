#include "app/solver/control/stopping.h"

#include "app/solver/accuracy/replacement.h"
#include "app/solver/sweep/vectors.h"

#include <math.h>

enum { CHECK_INTERVAL = 25, MAX_FAILED_RESTARTS = 3 };
static const double CHECK_STEP = 0.1; /* or audit when the residual has fallen by this factor */
static const double PROGRESS = 0.5;   /* what a cycle must do to the best residual to count */
static const double REAL_GAIN = 0.9;
static const double DIVERGENCE = 1e14; /* growth that leaves no digit of the cycle's start */
static const double TOO_FAR_OFF = 100; /* restart from the best x if this one is so much worse */

static bool passes(const struct stopping *stopping, double true_residual)
{
    return true_residual / stopping->now->b_norm <= stopping->settings->tolerance;
}

/* A lagging method has so few vectors that one for the sum would be an eighth of its memory. */
static double *solution_to_check(struct stopping *stopping, struct worker *worker)
{
    if (!stopping->vectors->accumulated_x || !stopping->settings->method->lags)
        return current_solution(stopping->vectors, worker);
    gap_bound_fold(&stopping->now->bound);
    return fold_solution(stopping->vectors, worker);
}

static void check_and_keep_best(struct stopping *stopping, struct worker *worker, double *x)
{
    stopping->checked = check_true_residual(worker, stopping->vectors->b, x, REDUCE_BLOCKING);
    stopping->check_iteration = stopping->now->iteration;
    stopping->residual_at_check = stopping->now->residual;
    if (stopping->checked.true_residual < stopping->best &&
        !passes(stopping, stopping->checked.true_residual)) {
        stopping->best = stopping->checked.true_residual;
        vector_copy(worker, stopping->checked.x, stopping->vectors->best);
    }
}

void stopping_begin_solve(struct stopping *stopping, struct worker *worker)
{
    stopping->target = stopping->settings->tolerance * stopping->now->b_norm;
    stopping->best = stopping->last_gain = INFINITY;
    if (stopping->settings->fixed_iterations)
        return;
    check_and_keep_best(stopping, worker, worker->operands.x);
    if (!isfinite(
            stopping->checked.true_residual)) { /* a guess so large that it overflows is no help */
        vector_clear(worker, worker->operands.x);
        check_and_keep_best(stopping, worker, worker->operands.x);
    }
    stopping->best_at_restart = stopping->best;
}

void stopping_begin_cycle(struct stopping *stopping)
{
    stopping->broken = false;
    stopping->cycle_residual = stopping->lowest = stopping->residual_at_check =
        stopping->now->residual;
    stopping->check_iteration = stopping->now->iteration;
}

bool stopping_would_accept(const struct stopping *stopping, double recursive_residual)
{
    return !stopping->settings->fixed_iterations && recursive_residual <= stopping->target;
}

/* Once the gap may be as large as the residual, look at the real thing now and then. */
static bool check_is_due(const struct stopping *stopping)
{
    return gap_bound_total(&stopping->now->bound) > stopping->lowest &&
           (stopping->now->residual < CHECK_STEP * stopping->residual_at_check ||
            stopping->now->iteration >= stopping->check_iteration + CHECK_INTERVAL);
}

/* A plateau can last for as long as it takes to cross the system several times over, and longer
 * the longer the solve has been gaining. */
static bool has_stalled(struct stopping *stopping, double diameter)
{
    const double short_limit = stopping->settings->stall_limit;
    if (stopping->now->residual < (short_limit > 0 ? PROGRESS : REAL_GAIN) * stopping->last_gain) {
        stopping->last_gain = stopping->now->residual;
        stopping->last_gain_iteration = stopping->now->iteration;
    }
    const double stall_limit =
        short_limit > 0 ? short_limit * fmax(1, diameter / 100)
                        : fmax(1000, 10 * fmax(diameter, (double)stopping->last_gain_iteration));
    return stopping->stalled =
               (double)(stopping->now->iteration - stopping->last_gain_iteration) > stall_limit;
}

bool stopping_ends_cycle(struct stopping *stopping, struct worker *worker)
{
    const struct observer *observer = &stopping->settings->observer;
    stopping->stopped_by_user =
        observer->convergence_test &&
        !observer->convergence_test(observer->context, stopping->now->iteration,
                                    stopping->now->residual / stopping->now->b_norm);
    const bool at_limit =
        stopping->stopped_by_user || stopping->now->iteration >= stopping->settings->max_iterations;
    if (stopping->settings->fixed_iterations) {
        stopping->status = STATUS_COMPLETED;
        return at_limit;
    }

    if (stopping_would_accept(stopping,
                              stopping->now->residual)) /* a sweep since may have undone that */
        stopping->now->residual = current_iteration_state(stopping->now, stopping->settings->method,
                                                          worker, REDUCE_BLOCKING)
                                      .residual;
    stopping->lowest = fmin(stopping->lowest, stopping->now->residual);
    const bool proposed = stopping_would_accept(stopping, stopping->now->residual);
    const bool diverged = !(stopping->now->residual <= DIVERGENCE * stopping->cycle_residual);
    if (!has_stalled(stopping, worker->a->diameter) && !at_limit && !proposed && !diverged &&
        !stopping->broken && !check_is_due(stopping))
        return false;

    check_and_keep_best(stopping, worker, solution_to_check(stopping, worker));
    if (passes(stopping, stopping->checked.true_residual))
        stopping->status = STATUS_CONVERGED;
    else if (at_limit)
        stopping->status = STATUS_MAX_ITERATIONS;
    else if (diverged)
        stopping->status = STATUS_DIVERGED;
    else if (proposed || stopping->stalled || stopping->checked.gap > PROGRESS * stopping->best)
        stopping->status =
            STATUS_STAGNATED; /* the gap leaves this cycle no way to do much better */
    else if (stopping->broken)
        stopping->status = STATUS_BREAKDOWN;
    else
        return false;
    return true;
}

bool stopping_restarts(struct stopping *stopping, struct worker *worker)
{
    if (stopping->status == STATUS_CONVERGED || stopping->status == STATUS_COMPLETED ||
        stopping->status == STATUS_MAX_ITERATIONS || stopping->stalled)
        return false;

    const bool improved = stopping->best < PROGRESS * stopping->best_at_restart;
    stopping->failed_restarts = improved ? 0 : stopping->failed_restarts + 1;
    if (stopping->failed_restarts > MAX_FAILED_RESTARTS)
        return false;
    if (improved)
        stopping->best_at_restart = stopping->best;
    stopping->restarts++;

    /* The same start would fail in the same way. */
    const bool falls_back = !(stopping->checked.true_residual <= TOO_FAR_OFF * stopping->best);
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
    if (stopping->status == STATUS_COMPLETED)
        stopping->checked = check_true_residual(
            worker, stopping->vectors->b, solution_to_check(stopping, worker), REDUCE_UNTIMED);
    else if (stopping->status != STATUS_CONVERGED && !stopping->stopped_by_user)
        stopping->checked =
            (struct true_residual){.true_residual = stopping->best, .x = stopping->vectors->best};
    vector_copy(worker, stopping->checked.x, worker->operands.x);
}
