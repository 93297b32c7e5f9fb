#include "app/solver/sweep/deferral.h"

/* Deferring pays if the last wait was at least this share of the products' time. */
static const double WORTHWHILE_WAIT = 0.5;

/* Runs backward like the second sweep, so that the norms add up in the same order. */
static void deferred_pass(struct worker *w, update_kernel *update)
{
    const double start = clock_seconds();
    pass(w, update, true);
    w->stopwatch.seconds.shadow += clock_seconds() - start;
}

void shadow_and_defer(const struct deferral *it, struct worker *w, struct product *v)
{
    const double before = w->stopwatch.seconds.shadow;
    if (!shadow(w, v))
        return;
    const bool worthwhile =
        it->allowed &&
        w->sums.last_wait > WORTHWHILE_WAIT * (w->stopwatch.seconds.shadow - before) &&
        !team_test(w->member, CHANNEL_SUMS);
    w->operands.deferred = w->switch_seed ? scramble(w->switch_seed) % 2 : worthwhile;
    if (w->operands.deferred)
        deferred_pass(w, it->direction);
}

void catch_up(const struct deferral *it, struct worker *w)
{
    if (w->operands.deferred)
        deferred_pass(w, it->solution);
    w->operands.deferred = false;
}
