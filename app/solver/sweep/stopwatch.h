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

static inline void stopwatch_count(struct stopwatch *watch, double words_per_place, size_t places)
{
    watch->words += words_per_place * (double)places;
    clock_charge(words_per_place * (double)places);
}

static inline void stopwatch_start(struct stopwatch *watch)
{
    *watch = (struct stopwatch){.origin = clock_seconds()};
}

static inline struct stopwatch stopwatch_read(const struct stopwatch *watch)
{
    struct stopwatch reading = *watch;
    reading.seconds.total = clock_seconds() - watch->origin;
    return reading;
}

/* Takes everything since the reading off the clock. */
static inline void stopwatch_rewind(struct stopwatch *watch, struct stopwatch reading)
{
    *watch = reading;
    watch->origin = clock_seconds() - reading.seconds.total;
}

#endif
