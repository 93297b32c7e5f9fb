#include "app/solver/vectors.h"
#include "app/solver/worker.h"

#include <math.h>

enum { AUDIT_INTERVAL = 25, MAX_FRUITLESS_RESTARTS = 3 };
static const double AUDIT_STEP = 0.1;  /* or audit when the residual has fallen by this factor */
static const double PROGRESS = 0.5;    /* what a cycle must do to the best residual to count */
static const double DIVERGENCE = 1e14; /* growth that leaves no digit of the cycle's start */
static const double TOO_FAR_OFF = 100; /* restart from the best x if this one is so much worse */

struct audit audit_solution(struct worker *w, enum reduction_kind kind)
{
    double *x = current_solution(w), *spare = w->vectors->spare;
    residual_of(w, w->vectors->b, x, spare);
    DOTS(w, {SUM_PROBE_A, spare, spare});
    vector_add(w, spare, -1, w->operands.r, spare);
    DOTS(w, {SUM_PROBE_B, spare, spare});
    sums_reduce(w, kind, SUM_PROBE_A, SUM_PROBE_B);
    return (struct audit){sqrt(w->sums.total[SUM_PROBE_A]), sqrt(w->sums.total[SUM_PROBE_B]), x};
}

static bool passes(const struct worker *w, double true_residual)
{
    return true_residual / w->b_norm <= w->settings->tolerance;
}

static void audit_and_keep_best(struct worker *w)
{
    struct stopping *it = &w->stopping;
    it->audit = audit_solution(w, REDUCE_BLOCKING);
    it->audit_iteration = w->iteration;
    it->audit_residual = w->residual;
    if (it->audit.true_residual < it->best && !passes(w, it->audit.true_residual)) {
        it->best = it->audit.true_residual;
        vector_copy(w, it->audit.x, w->vectors->best);
    }
}

void stopping_begin_solve(struct worker *w)
{
    struct stopping *it = &w->stopping;
    *it = (struct stopping){.target = w->settings->tolerance * w->b_norm, .best = INFINITY};
    if (w->settings->fixed_iterations)
        return;
    audit_and_keep_best(w);
    if (!isfinite(it->audit.true_residual)) { /* a guess so large that it overflows is no help */
        vector_clear(w, w->operands.x);
        audit_and_keep_best(w);
    }
    it->best_at_restart = it->best;
}

void stopping_begin_cycle(struct worker *w)
{
    struct stopping *it = &w->stopping;
    it->broken = false;
    it->cycle_residual = it->lowest = it->audit_residual = w->residual;
    it->audit_iteration = w->iteration;
}

bool stopping_would_accept(const struct worker *w, double recursive_residual)
{
    return !w->settings->fixed_iterations && recursive_residual <= w->stopping.target;
}

/* Once the gap may be as large as the residual, look at the real thing now and then. */
static bool audit_is_due(const struct worker *w)
{
    const struct stopping *it = &w->stopping;
    return gap_bound_total(&w->bound) > it->lowest &&
           (w->residual < AUDIT_STEP * it->audit_residual ||
            w->iteration >= it->audit_iteration + AUDIT_INTERVAL);
}

bool stopping_ends_cycle(struct worker *w)
{
    struct stopping *it = &w->stopping;
    const bool at_limit = w->iteration >= w->settings->max_iterations;
    if (w->settings->fixed_iterations) {
        it->status = STATUS_COMPLETED;
        return at_limit;
    }

    it->lowest = fmin(it->lowest, w->residual);
    const bool proposed = stopping_would_accept(w, w->residual);
    const bool diverged = !(w->residual <= DIVERGENCE * it->cycle_residual);
    if (!at_limit && !proposed && !diverged && !it->broken && !audit_is_due(w))
        return false;

    audit_and_keep_best(w);
    if (passes(w, it->audit.true_residual))
        it->status = STATUS_CONVERGED;
    else if (at_limit)
        it->status = STATUS_MAX_ITERATIONS;
    else if (diverged)
        it->status = STATUS_DIVERGED;
    else if (proposed || it->audit.gap > PROGRESS * it->best)
        it->status = STATUS_STAGNATED; /* the gap leaves this cycle no way to do much better */
    else if (it->broken)
        it->status = STATUS_BREAKDOWN;
    else
        return false;
    return true;
}

bool stopping_restarts(struct worker *w)
{
    struct stopping *it = &w->stopping;
    if (it->status == STATUS_CONVERGED || it->status == STATUS_COMPLETED ||
        it->status == STATUS_MAX_ITERATIONS)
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
    if (stopping_would_accept(w, w->residual))
        it->target *= PROGRESS; /* leave room for the gap next time */
    vector_copy(w, falls_back ? w->vectors->best : it->audit.x, w->operands.x);
    return true;
}

void stopping_finish(struct worker *w)
{
    struct stopping *it = &w->stopping;
    if (it->status == STATUS_COMPLETED)
        it->audit = audit_solution(w, REDUCE_UNTIMED);
    else if (it->status != STATUS_CONVERGED)
        it->audit = (struct audit){.true_residual = it->best, .x = w->vectors->best};
    vector_copy(w, it->audit.x, w->operands.x);
}
