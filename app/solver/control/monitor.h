/* The history and its diagnostics. Measuring is off the clock, and changes no bit of the solve.
 * It owns the propagation matrices, and uses the workspace's spare vectors. */
#ifndef PIPESTAB_MONITOR_H
#define PIPESTAB_MONITOR_H

#include "app/solver/accuracy/propagation.h"
#include "app/solver/accuracy/replacement.h"
#include "app/solver/control/iteration_state.h"

enum gap { GAP_S, GAP_W, GAP_Z, GAP_K, GAP_L, GAP_COUNT };
extern const char *const gap_names[GAP_COUNT];

/* One row of the history. Norms are relative to that of b; NaN marks what does not apply. */
struct sample {
    int64_t iteration;
    double seconds, recursive_residual, true_residual, residual_gap, gap_bound;
    bool replaced; /* since the row before */
    double gaps[GAP_COUNT];
    struct propagation_norms propagation;
};

struct monitor {
    const struct settings *settings;
    const struct task *task;
    const struct workspace *vectors;
    const struct iteration_state *now;
    bool reports; /* to the observer: the first thread of the first rank does */

    int64_t sampled; /* the iteration of the last row, or -1 */
    bool replaced;   /* since that row */
    struct pool pool;
    struct propagation
        *propagation; /* only on the thread that reports, and only with diagnostics */
};

/* Set the first five fields before this call. */
void monitor_begin(struct monitor *monitor);

/* Takes note of an iteration's coefficients, or of the start. */
void monitor_note(struct monitor *monitor, struct coefficients step,
                  const struct replacement *replacement);

void monitor_iteration(struct monitor *monitor, struct worker *worker);

/* Adds a row for the last iteration, if it has none. */
void monitor_end(struct monitor *monitor, struct worker *worker);

#endif
