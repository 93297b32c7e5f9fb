/* What to ask of the solver, and what it answers. */
#ifndef PIPESTAB_SETTINGS_H
#define PIPESTAB_SETTINGS_H

#include "app/preconditioner/preconditioner.h"
#include "comm/team.h"

#include <stdint.h>

enum replace { REPLACE_NONE, REPLACE_PERIODIC, REPLACE_AUTO, REPLACE_GROUPED, REPLACE_COUNT };
enum products { PRODUCTS_AUTO, PRODUCTS_STORE, PRODUCTS_RECOMPUTE, PRODUCTS_COUNT };
enum status {
    STATUS_CONVERGED,
    STATUS_COMPLETED,
    STATUS_MAX_ITERATIONS,
    STATUS_STAGNATED,
    STATUS_BREAKDOWN,
    STATUS_DIVERGED,
    STATUS_COUNT
};

extern const char *const replace_names[REPLACE_COUNT], *const products_names[PRODUCTS_COUNT];
extern const char *const status_names[STATUS_COUNT];

struct sample; /* a row of the history; see monitor.h */

/* Called on the first thread of the first rank. Each function may be NULL there. Only where each
 * rank has one thread, `convergence_test` is called on all, and ends the solve by returning false
 * on all. */
struct observer {
    void (*sample)(void *context, const struct sample *sample); /* off the clock */
    void (*iteration_done)(void *context, int64_t iteration, double residual);
    bool (*convergence_test)(void *context, int64_t iteration, double residual);
    void *context;
};

struct settings {
    const struct method *method;
    const struct preconditioner_type *precond;
    struct precond_options precond_options;
    int most_threads; /* that get rows, and so a block of the preconditioner; 0 for all */
    enum replace replace;
    int64_t period;
    double tolerance;
    int64_t max_iterations;
    int stall_limit; /* if not 0, the caller has something else to try: give up when the residual
 has not halved for this many iterations, or on a large system for longer in proportion */
    bool fixed_iterations; /* run exactly max_iterations, with no test and no restart */
    enum progress progress;
    double latency;
    enum products products;
    bool reproducible;
    int64_t sample_every; /* 0 for no history */
    bool diagnostics;
    struct observer observer;

    /* For tests. If not 0, every sweep switches from shadow work to fused work at a point drawn
     * from this seed, whatever the network does. */
    uint64_t switch_seed;
};

struct phases {
    double total, halo_wait, reduction_wait;
    double overlap; /* the part of the computing that was done with a message in flight */
};

struct result {
    enum status status;
    int64_t iterations, replacements, restarts, reductions;
    double true_residual, recursive_residual;
    double weighted[2];   /* the true residual under each of the weights that the solve was given */
    bool stalled;         /* it stagnated by making no progress at all, and not from rounding */
    bool stopped_by_user; /* by the observer's judge */
    double seconds_before; /* the stopwatch was started */
    struct phases seconds; /* the slowest rank's total, split as on the average thread */
    double bytes_moved;    /* by count, on all ranks */
    bool products_stored;
};

#endif
