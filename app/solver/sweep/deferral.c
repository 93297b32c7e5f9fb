#include "app/solver/sweep/deferral.h"

/* The longer of the two passes, with a margin. One that outlasted its reduction would cost more
 * than it saves the sweep. */
static const double WORDS_OF_ROOM = 1.25 * 6;

/* Runs backward like the second sweep, so that the norms add up in the same order. */
static void deferred_pass(struct deferral *deferral, struct worker *worker, update_kernel *update)
{
    const double start = clock_seconds();
    pass(worker, update, true);
    deferral->last_pass = clock_seconds() - start;
    worker->stopwatch.seconds.overlap += deferral->last_pass;
}

/* Whether the last reduction left that much idle time, at the pace of the solve so far. */
static bool has_room(const struct deferral *deferral, const struct worker *worker)
{
    const double idle = worker->sums.last_wait + deferral->last_pass;
    if (!deferral->allowed || idle == 0)
        return false;
    const struct phases seconds = stopwatch_read(&worker->stopwatch).seconds;
    const double computing = seconds.total - seconds.halo_wait - seconds.reduction_wait;
    return idle * worker->stopwatch.words >
           WORDS_OF_ROOM * (double)(worker->range.end - worker->range.begin) * computing;
}

void overlap_and_defer(struct deferral *deferral, struct worker *worker, struct product *v)
{
    const bool finished = overlap(worker, v);
    worker->operands.deferred = worker->switch_seed ? hash_bits(worker->switch_seed) % 2
                                                    : finished && has_room(deferral, worker);
    deferral->last_pass = 0;
    if (worker->operands.deferred)
        deferred_pass(deferral, worker, deferral->direction);
}

void finish_deferred(struct deferral *deferral, struct worker *worker)
{
    if (worker->operands.deferred)
        deferred_pass(deferral, worker, deferral->solution);
    worker->operands.deferred = false;
}
