#include "comm/progress_engine.h"

static bool in_flight(const struct progress_engine *engine, enum channel channel)
{
    return engine->started[channel] > engine->completed[channel];
}

void engine_start(struct progress_engine *engine, enum channel channel)
{
    const struct channel_state *state = &engine->channels[channel];
    const unsigned long number = engine->started[channel] + 1;
    if (!state->needs_mpi || in_flight(engine, channel) || !tree_is_complete(state->posts, number))
        return;
    engine->started[channel] = number;
    if (state->halo) {
        halo_start(state->halo, state->vector);
    } else {
        tree_totals(state->posts, number, engine->terms, state->count);
        reduction_start(&engine->reduction, state->kind, engine->terms, engine->totals,
                        state->count);
    }
}

void engine_advance(struct progress_engine *engine, enum channel channel, bool wait)
{
    struct halo *halo = engine->channels[channel].halo;
    if (in_flight(engine, channel) &&
        (halo ? halo_advance(halo, wait) : reduction_advance(&engine->reduction, wait)))
        atomic_store_explicit(&engine->completed[channel], engine->started[channel],
                              memory_order_release);
}

bool engine_step(struct progress_engine *engine)
{
    if (engine->shared && atomic_exchange(&engine->taken, true))
        return false;
    bool busy = false;
    for (enum channel channel = 0; channel < CHANNEL_COUNT; channel++)
        engine_start(engine, channel);
    for (enum channel channel = CHANNEL_COUNT; channel-- > 0;) {
        engine_advance(engine, channel, false);
        busy |= in_flight(engine, channel);
    }
    if (engine->shared) {
        atomic_store_explicit(&engine->steps, engine->steps + 1, memory_order_relaxed);
        atomic_store_explicit(&engine->taken, false, memory_order_release);
    }
    return busy;
}
