/* The history and its diagnostics. Measuring is off the clock, and changes no bit of the solve. */
#ifndef PIPESTAB_MONITOR_H
#define PIPESTAB_MONITOR_H

#include "app/solver/gap_bound.h"

struct worker;

struct monitor {
    int64_t sampled;                 /* the iteration of the last row, or -1 */
    int64_t replacements;            /* up to that row */
    struct propagation *propagation; /* on the thread that speaks, with diagnostics */
};

void monitor_begin(struct worker *w);

/* Takes note of an iteration's coefficients, or of the start of a cycle. */
void monitor_note(struct worker *w, struct coefficients step);

void monitor_iteration(struct worker *w);

/* Adds a row for the last iteration, if it has none. */
void monitor_end(struct worker *w);

#endif
