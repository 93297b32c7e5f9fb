#include "comm/progress/progress_engine.h"

#include "comm/clock.h"

static bool in_flight(const struct progress_engine *engine, enum channel channel)
{
    return engine->started[channel] > engine->completed[channel];
}

static bool is_posted(const struct progress_engine *engine, enum channel channel)
{
    const struct channel_state *state = &engine->channels[channel];
    return state->needs_mpi && !in_flight(engine, channel) &&
           tree_is_complete(state->posts, engine->started[channel] + 1);
}

void engine_start(struct progress_engine *engine, enum channel channel)
{
    if (!is_posted(engine, channel))
        return;
    const struct channel_state *state = &engine->channels[channel];
    const unsigned long number = ++engine->started[channel];
    engine->start_times[channel] = trace_clock(engine->lane);
    if (!carries_sums(channel) && engine->halo_latency > 0)
        engine->earliest_arrival[channel] = clock_seconds() + engine->halo_latency;
    if (state->halo) {
        halo_start(state->halo, state->vector);
    } else if (carries_sums(channel)) {
        tree_totals(state->posts, number, engine->terms[channel], state->count);
        reduction_start(&engine->reductions[channel], state->kind, engine->terms[channel],
                        engine->totals[channel], state->count);
    } else {
        MPI_Allreduce(MPI_IN_PLACE, state->vector, state->count, MPI_DOUBLE, MPI_SUM, state->ranks);
    }
}

static bool has_arrived(struct progress_engine *engine, enum channel channel, bool wait)
{
    if (carries_sums(channel))
        return reduction_advance(&engine->reductions[channel], wait);
    struct halo *halo = engine->channels[channel].halo;
    return (!halo || halo_advance(halo, wait)) &&
           (engine->halo_latency == 0 || clock_seconds() >= engine->earliest_arrival[channel]);
}

void engine_advance(struct progress_engine *engine, enum channel channel, bool wait)
{
    if (in_flight(engine, channel) && has_arrived(engine, channel, wait)) {
        trace_add(engine->lane, TRACE_REDUCTION + channel, 0, engine->start_times[channel]);
        atomic_store_explicit(&engine->completed[channel], engine->started[channel],
                              memory_order_release);
    }
}

bool engine_step(struct progress_engine *engine, bool advances)
{
    if (engine->shared && atomic_exchange(&engine->taken, true))
        return false;
    bool busy = false;
    /* The exchange channel's operation may block, so all that was posted before it must start
     * first.
     */
    const bool exchange_posted = is_posted(engine, CHANNEL_EXCHANGE);
    for (enum channel channel = 0; channel < CHANNEL_EXCHANGE; channel++)
        engine_start(engine, channel);
    if (exchange_posted)
        engine_start(engine, CHANNEL_EXCHANGE);
    for (enum channel channel = CHANNEL_COUNT; channel-- > 0;) {
        if (advances)
            engine_advance(engine, channel, false);
        busy |= in_flight(engine, channel);
    }
    if (engine->shared) {
        atomic_store_explicit(&engine->steps, engine->steps + 1, memory_order_relaxed);
        atomic_store_explicit(&engine->taken, false, memory_order_release);
    }
    return busy;
}
