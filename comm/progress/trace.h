/* A timeline of one solve on this rank: what each thread did, and when messages were in flight.
 * Each lane has one writer and a fixed size. Once it is full, later events are only counted. */
#ifndef PIPESTAB_TRACE_H
#define PIPESTAB_TRACE_H

#include "app/base/pool.h"
#include "comm/clock.h"

enum trace_kind {
    TRACE_SWEEP,
    TRACE_PRODUCT,
    TRACE_PRECONDITIONER,
    TRACE_SMOOTHING,
    TRACE_REDUCTION_WAIT,
    TRACE_HALO_WAIT,
    /* The progress engine records these, which are in the order of its channels. */
    TRACE_REDUCTION,
    TRACE_SECOND_REDUCTION,
    TRACE_HALO,
    TRACE_EXCHANGE,
    TRACE_KINDS
};

struct trace_event {
    double start, end;
    enum trace_kind kind;
    int level; /* of the multigrid, for smoothing */
};

struct trace_lane {
    _Alignas(128) struct trace_event *events;
    size_t count, capacity, dropped;
};

struct trace {
    struct trace_lane *lanes; /* one for each compute thread, and then the progress engine's */
    int threads;
    double origin; /* the same moment on all ranks, as nearly as a collective can tell it */
};

/* These two accept NULL, which is the lane of every thread while tracing is off. */
static inline double trace_clock(const struct trace_lane *lane)
{
    return lane ? clock_seconds() : 0;
}

static inline void trace_add(struct trace_lane *lane, enum trace_kind kind, int level, double start)
{
    if (lane && lane->count < lane->capacity)
        lane->events[lane->count++] = (struct trace_event){start, clock_seconds(), kind, level};
    else if (lane)
        lane->dropped++;
}

#endif
