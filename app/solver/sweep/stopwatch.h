/* One thread's account of its time and traffic. */
#ifndef PIPESTAB_STOPWATCH_H
#define PIPESTAB_STOPWATCH_H

#include "app/solver/spec/settings.h"
#include "comm/clock.h"

struct stopwatch {
    double origin;
    struct phases seconds; /* `total` is up to date only in a reading */
    int64_t reductions;
    double words; /* of 8 bytes, read plus written, counting each vector once per pass */
};

static inline void stopwatch_count(struct stopwatch *stopwatch, double words_per_element,
                                   size_t elements)
{
    stopwatch->words += words_per_element * (double)elements;
    clock_charge(words_per_element * (double)elements);
}

static inline void stopwatch_start(struct stopwatch *stopwatch)
{
    *stopwatch = (struct stopwatch){.origin = clock_seconds()};
}

static inline struct stopwatch stopwatch_read(const struct stopwatch *stopwatch)
{
    struct stopwatch reading = *stopwatch;
    reading.seconds.total = clock_seconds() - stopwatch->origin;
    return reading;
}

/* Takes everything since the reading off the clock. */
static inline void stopwatch_rewind(struct stopwatch *stopwatch, struct stopwatch reading)
{
    *stopwatch = reading;
    stopwatch->origin = clock_seconds() - reading.seconds.total;
}

#endif
