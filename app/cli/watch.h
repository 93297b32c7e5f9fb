/* Following a solve as it runs: the history's CSV, and the progress line on a terminal. */
#ifndef PIPESTAB_WATCH_H
#define PIPESTAB_WATCH_H

#include "app/solver/control/monitor.h"

#include <stdio.h>

struct watch {
    FILE *history; /* or NULL */
    bool diagnostics, line_shown;
    double next_line;
};

/* Writes the history's header. The watch must outlive the solve. */
struct observer watch_begin(struct watch *watch, FILE *history, bool diagnostics);

/* Wipes the progress line. */
void watch_end(const struct watch *watch);

#endif
