/* The settings of a solver, and the result of a solve. */
#ifndef PIPESTAB_SETTINGS_H
#define PIPESTAB_SETTINGS_H

#include "app/preconditioner/preconditioner.h"
#include "comm/team.h"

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

/* Callbacks for a running solve, each of which may be NULL. The first two are called on the first
 * thread of the first rank. `convergence_test` needs one thread in each rank: it is called on all
 * ranks, and ends the solve by returning false on all of them. */
struct observer {
    void (*sample)(void *context, const struct sample *sample); /* its time is not counted */
    void (*iteration_done)(void *context, int64_t iteration, double residual);
    bool (*convergence_test)(void *context, int64_t iteration, double residual);
    void *context;
};

/* When a solve ends. These may change from one solve to the next without a new set-up. */
struct criteria {
    double tolerance; /* for the norm of b - A x over the norm of b */
    int64_t min_iterations, max_iterations;
    /* If this is not 0, the caller has another strategy to try. The solve then gives up when the
     * residual has not halved for this many iterations, or for more on a large system. */
    int stall_limit;
    /* If this is not 0, the caller's next strategy should take as long as so many iterations. The
     * solve gives up if it would take more from here, at the rate that it has had. */
    int worthwhile_iterations;
};

/* The settings that a solver is built with, after every default and every "auto" is resolved. */
struct settings {
    const struct method *method;
    const struct preconditioner_type *precond;
    struct precond_options precond_options;
    int most_threads; /* how many threads get rows, and so a preconditioner block; 0 for all */
    enum replace replace;
    int64_t period;

    struct criteria criteria;
    bool fixed_iterations; /* run exactly max_iterations, with no test and no restart */

    enum progress progress;
    double latency, halo_latency; /* emulated, in seconds */
    enum products products;
    bool reproducible;

    int64_t sample_every; /* 0 for no history */
    bool diagnostics;

    /* For tests. If this is not 0, each product stores a number of blocks that is drawn from this
     * seed, however soon the messages arrive. */
    uint64_t switch_seed;
};

struct phases {
    double total, halo_wait, reduction_wait;
    double overlap; /* the part of the computing that was done with a reduction in flight */
};

static inline double compute_seconds(struct phases seconds)
{
    return seconds.total - seconds.halo_wait - seconds.reduction_wait;
}

static inline void add_phases(struct phases *sum, double factor, struct phases seconds)
{
    sum->total += factor * seconds.total;
    sum->halo_wait += factor * seconds.halo_wait;
    sum->reduction_wait += factor * seconds.reduction_wait;
    sum->overlap += factor * seconds.overlap;
}

/* The norms of b - A x relative to those of b, with the rows as the user gave them and with every
 * row scaled to 1. */
struct residual_norms {
    double unscaled, scaled;
};

/* What is known about the best x that a solve has found. */
struct best_iterate {
    bool exists;
    bool is_new; /* it comes from the latest call of solver_solve */
    struct residual_norms norms;
    double recursive_residual;
};

/* Counts and times include those of the earlier attempts that the task names. */
struct result {
    enum status
        ending; /* of the last attempt; the verdict on the solve is in app/setup/verdict.h */
    int64_t iterations, replacements, restarts, reductions;
    struct best_iterate best;
    double solver_residual; /* the last true residual, with the rows as the operator has them */
    bool stalled;           /* it stagnated by making no progress at all, and not from rounding */
    bool was_slow;          /* it gave up for its rate of convergence */
    bool stopped_by_user;   /* the observer's convergence test ended it */
    bool callback_failed;   /* the user's preconditioner failed on some rank */
    double seconds_before;  /* from the call until the stopwatch was started */
    struct phases seconds;  /* the slowest rank's total, split as on the average thread */
    double bytes_moved;     /* counted, not measured, over all ranks */
    bool products_stored;
};

/* One attempt at a solve. Each vector is in the operator's layout, and may be NULL. */
struct task {
    /* Without `rhs`, b = A (1 ... 1) / sqrt(N). Without `guess`, x starts at 0. They may be the
     * solver's own b and x. The squares of b's entries must neither overflow nor all underflow. */
    const double *rhs, *guess;
    /* The row weights that turn the operator's residual into the unscaled and the scaled one. */
    const double *unscaled_weights, *scaled_weights;
    const struct criteria *criteria; /* NULL for those of the settings */
    struct observer observer;
    const struct trace *trace;
    /* The result of earlier attempts at the same system, or zeros. If it has a best x, the
     * workspace's `best` must hold that x. */
    struct result earlier;
    double goal; /* the user's tolerance, if the criteria's is tighter; otherwise 0 */
};

#endif
