#include "app/solver/deferral.h"

/* Deferring pays if the last wait was at least this share of the products' time. */
static const double WORTHWHILE_WAIT = 0.5;

/* Runs backward like the second sweep, so that the norms add up in the same order. */
static void deferred_pass(struct worker *w, update_kernel *update)
{
    const double start = clock_seconds();
    pass(w, update, true);
    w->stopwatch.seconds.shadow += clock_seconds() - start;
}

void shadow_and_defer(struct worker *w, struct product *v)
{
    const double before = w->stopwatch.seconds.shadow;
    if (!shadow(w, v))
        return;
    const bool worthwhile =
        w->settings->progress != PROGRESS_NONE &&
        w->sums.last_wait > WORTHWHILE_WAIT * (w->stopwatch.seconds.shadow - before) &&
        !team_test(w->member, CHANNEL_SUMS);
    w->operands.deferred = w->settings->switch_seed ? w->iteration % 2 : worthwhile;
    if (w->operands.deferred)
        deferred_pass(w, w->kernels->pipe_direction);
}

void catch_up(struct worker *w)
{
    if (w->operands.deferred)
        deferred_pass(w, w->kernels->pipe_solution);
    w->operands.deferred = false;
}
