/* The MPI side of a team: it starts each operation once all threads have posted their parts, moves
 * it on, and says when it is complete. It owns the requests and the totals. */
#ifndef PIPESTAB_PROGRESS_ENGINE_H
#define PIPESTAB_PROGRESS_ENGINE_H

#include "comm/halo.h"
#include "comm/progress/reduction.h"
#include "comm/progress/sum_tree.h"
#include "comm/progress/trace.h"

#include <stdalign.h>
#include <stdatomic.h>

/* Each has at most one operation in flight. They are numbered from 1 on each. */
enum channel {
    CHANNEL_SUMS,
    CHANNEL_SECOND_SUMS,
    CHANNEL_HALO,
    CHANNEL_EXCHANGE,
    CHANNEL_BARRIER,
    CHANNEL_COUNT
};

static inline bool carries_sums(enum channel channel)
{
    return channel < CHANNEL_HALO;
}

struct channel_state {
    struct sum_tree *posts;

    bool needs_mpi; /* if not, an operation is complete once everyone has posted */

    /* What the next operation is, from the first thread, before it posts. */
    alignas(128) enum reduction_kind kind;
    struct halo *halo; /* NULL for a reduction */
    int count;
    double *vector;
    MPI_Comm ranks; /* over which the exchange channel sums */
};

struct progress_engine {
    struct channel_state channels[CHANNEL_COUNT];
    alignas(128) atomic_ulong completed[CHANNEL_COUNT];
    double totals[REDUCTION_STREAMS][REDUCTION_CAPACITY];

    alignas(128) unsigned long started[CHANNEL_COUNT];
    bool shared; /* two threads take turns to drive */
    atomic_bool taken;
    atomic_ulong steps;
    /* The emulated delay of a halo runs from its start, as a message travels whether or not anyone
     * calls MPI. */
    double halo_latency, earliest_arrival[CHANNEL_COUNT];
    struct trace_lane *lane;
    double start_times[CHANNEL_COUNT]; /* kept only for a trace */
    struct reduction reductions[REDUCTION_STREAMS];
    double terms[REDUCTION_STREAMS][REDUCTION_CAPACITY];
};

/* Starts what is posted. If `advances` is set, it also tests what is in flight. Returns whether
 * anything still is, unless the other thread is driving: then the caller is not needed, and it
 * returns false. */
bool engine_step(struct progress_engine *engine, bool advances);

/* For a sole driver that makes no test: the two halves of one operation. */
void engine_start(struct progress_engine *engine, enum channel channel);
void engine_advance(struct progress_engine *engine, enum channel channel, bool wait);

static inline bool engine_has_completed(const struct progress_engine *engine, enum channel channel,
                                        unsigned long number)
{
    const struct channel_state *state = &engine->channels[channel];
    return state->needs_mpi ? engine->completed[channel] >= number
                            : tree_is_complete(state->posts, number);
}

#endif
