#include "app/solver/sweep/deferral.h"

/* The longer of the two passes, with a margin. One that outlasted its reduction would cost more
 * than it saves the sweep. */
static const double WORDS_OF_ROOM = 1.25 * 6;

/* Runs backward like the second sweep, so that the norms add up in the same order. */
static void deferred_pass(struct deferral *it, struct worker *w, update_kernel *update)
{
    const double start = clock_seconds();
    pass(w, update, true);
    it->last_pass = clock_seconds() - start;
    w->stopwatch.seconds.shadow += it->last_pass;
}

/* Whether the last reduction left that much idle time, at the pace of the solve so far. */
static bool has_room(const struct deferral *it, const struct worker *w)
{
    const double idle = w->sums.last_wait + it->last_pass;
    if (!it->allowed || idle == 0)
        return false;
    const struct phases seconds = stopwatch_read(&w->stopwatch).seconds;
    const double computing = seconds.total - seconds.halo_wait - seconds.reduction_wait;
    return idle * w->stopwatch.words >
           WORDS_OF_ROOM * (double)(w->share.end - w->share.begin) * computing;
}

void shadow_and_defer(struct deferral *it, struct worker *w, struct product *v)
{
    const bool finished = shadow(w, v);
    w->operands.deferred =
        w->switch_seed ? scramble(w->switch_seed) % 2 : finished && has_room(it, w);
    it->last_pass = 0;
    if (w->operands.deferred)
        deferred_pass(it, w, it->direction);
}

void catch_up(struct deferral *it, struct worker *w)
{
    if (w->operands.deferred)
        deferred_pass(it, w, it->solution);
    w->operands.deferred = false;
}
