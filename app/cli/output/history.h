/* Following a solve as it runs: the history's CSV, and the progress line on a terminal. */
#ifndef PIPESTAB_HISTORY_H
#define PIPESTAB_HISTORY_H

#include "app/solver/control/monitor.h"

#include <stdio.h>

struct history {
    FILE *file; /* or NULL */
    bool diagnostics, line_shown;
    double next_line;
};

/* Writes the history's header. The watch must outlive the solve. */
struct observer history_begin(struct history *history, FILE *file, bool diagnostics);

/* Wipes the progress line. */
void history_end(const struct history *history);

#endif
