#include "app/solver/control/stopping.h"

#include "app/solver/accuracy/replacement.h"
#include "app/solver/sweep/vectors.h"

#include <math.h>

enum { AUDIT_INTERVAL = 25, MAX_FRUITLESS_RESTARTS = 3 };
static const double AUDIT_STEP = 0.1; /* or audit when the residual has fallen by this factor */
static const double PROGRESS = 0.5;   /* what a cycle must do to the best residual to count */
static const double REAL_GAIN = 0.9;
static const double DIVERGENCE = 1e14; /* growth that leaves no digit of the cycle's start */
static const double TOO_FAR_OFF = 100; /* restart from the best x if this one is so much worse */

static bool passes(const struct stopping *it, double true_residual)
{
    return true_residual / it->now->b_norm <= it->settings->tolerance;
}

/* A lagging method has so few vectors that one for the sum would be an eighth of its memory. */
static double *solution_to_audit(struct stopping *it, struct worker *w)
{
    if (!it->vectors->settled || !it->settings->method->lags)
        return current_solution(it->vectors, w);
    gap_bound_fold(&it->now->bound);
    return fold_solution(it->vectors, w);
}

static void audit_and_keep_best(struct stopping *it, struct worker *w, double *x)
{
    it->audit = audit_solution(w, it->vectors->b, x, REDUCE_BLOCKING);
    it->audit_iteration = it->now->iteration;
    it->audit_residual = it->now->residual;
    if (it->audit.true_residual < it->best && !passes(it, it->audit.true_residual)) {
        it->best = it->audit.true_residual;
        vector_copy(w, it->audit.x, it->vectors->best);
    }
}

void stopping_begin_solve(struct stopping *it, struct worker *w)
{
    it->target = it->settings->tolerance * it->now->b_norm;
    it->best = it->milestone = INFINITY;
    if (it->settings->fixed_iterations)
        return;
    audit_and_keep_best(it, w, w->operands.x);
    if (!isfinite(it->audit.true_residual)) { /* a guess so large that it overflows is no help */
        vector_clear(w, w->operands.x);
        audit_and_keep_best(it, w, w->operands.x);
    }
    it->best_at_restart = it->best;
}

void stopping_begin_cycle(struct stopping *it)
{
    it->broken = false;
    it->cycle_residual = it->lowest = it->audit_residual = it->now->residual;
    it->audit_iteration = it->now->iteration;
}

bool stopping_would_accept(const struct stopping *it, double recursive_residual)
{
    return !it->settings->fixed_iterations && recursive_residual <= it->target;
}

/* Once the gap may be as large as the residual, look at the real thing now and then. */
static bool audit_is_due(const struct stopping *it)
{
    return gap_bound_total(&it->now->bound) > it->lowest &&
           (it->now->residual < AUDIT_STEP * it->audit_residual ||
            it->now->iteration >= it->audit_iteration + AUDIT_INTERVAL);
}

/* A plateau can last for as long as it takes to cross the system several times over, and longer
 * the longer the solve has been gaining. */
static bool has_stalled(struct stopping *it, double diameter)
{
    const double impatient = it->settings->patience;
    if (it->now->residual < (impatient > 0 ? PROGRESS : REAL_GAIN) * it->milestone) {
        it->milestone = it->now->residual;
        it->milestone_iteration = it->now->iteration;
    }
    const double patience = impatient > 0
                                ? impatient * fmax(1, diameter / 100)
                                : fmax(1000, 10 * fmax(diameter, (double)it->milestone_iteration));
    return it->stalled = (double)(it->now->iteration - it->milestone_iteration) > patience;
}

bool stopping_ends_cycle(struct stopping *it, struct worker *w)
{
    const struct observer *observer = &it->settings->observer;
    it->dismissed = observer->judge && !observer->judge(observer->context, it->now->iteration,
                                                        it->now->residual / it->now->b_norm);
    const bool at_limit = it->dismissed || it->now->iteration >= it->settings->max_iterations;
    if (it->settings->fixed_iterations) {
        it->status = STATUS_COMPLETED;
        return at_limit;
    }

    if (stopping_would_accept(it, it->now->residual)) /* a sweep since may have undone that */
        it->now->residual =
            standing_at_present(it->now, it->settings->method, w, REDUCE_BLOCKING).residual;
    it->lowest = fmin(it->lowest, it->now->residual);
    const bool proposed = stopping_would_accept(it, it->now->residual);
    const bool diverged = !(it->now->residual <= DIVERGENCE * it->cycle_residual);
    if (!has_stalled(it, w->a->diameter) && !at_limit && !proposed && !diverged && !it->broken &&
        !audit_is_due(it))
        return false;

    audit_and_keep_best(it, w, solution_to_audit(it, w));
    if (passes(it, it->audit.true_residual))
        it->status = STATUS_CONVERGED;
    else if (at_limit)
        it->status = STATUS_MAX_ITERATIONS;
    else if (diverged)
        it->status = STATUS_DIVERGED;
    else if (proposed || it->stalled || it->audit.gap > PROGRESS * it->best)
        it->status = STATUS_STAGNATED; /* the gap leaves this cycle no way to do much better */
    else if (it->broken)
        it->status = STATUS_BREAKDOWN;
    else
        return false;
    return true;
}

bool stopping_restarts(struct stopping *it, struct worker *w)
{
    if (it->status == STATUS_CONVERGED || it->status == STATUS_COMPLETED ||
        it->status == STATUS_MAX_ITERATIONS || it->stalled)
        return false;

    const bool fruitful = it->best < PROGRESS * it->best_at_restart;
    it->fruitless_restarts = fruitful ? 0 : it->fruitless_restarts + 1;
    if (it->fruitless_restarts > MAX_FRUITLESS_RESTARTS)
        return false;
    if (fruitful)
        it->best_at_restart = it->best;
    it->restarts++;

    /* The same start would fail in the same way. */
    const bool falls_back = !(it->audit.true_residual <= TOO_FAR_OFF * it->best);
    if (!fruitful && (falls_back || it->status != STATUS_STAGNATED))
        it->shadow_seed = (uint64_t)it->restarts;
    if (stopping_would_accept(it, it->now->residual))
        it->target *= PROGRESS; /* leave room for the gap next time */
    vector_copy(w, falls_back ? it->vectors->best : it->audit.x, w->operands.x);
    return true;
}

void stopping_finish(struct stopping *it, struct worker *w)
{
    if (it->status == STATUS_COMPLETED)
        it->audit = audit_solution(w, it->vectors->b, solution_to_audit(it, w), REDUCE_UNTIMED);
    else if (it->status != STATUS_CONVERGED && !it->dismissed)
        it->audit = (struct audit){.true_residual = it->best, .x = it->vectors->best};
    vector_copy(w, it->audit.x, w->operands.x);
}
