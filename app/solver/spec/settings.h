/* The settings of a solver, and the result of a solve. */
#ifndef PIPESTAB_SETTINGS_H
#define PIPESTAB_SETTINGS_H

#include "app/preconditioner/preconditioner.h"
#include "comm/progress/team.h"

enum replace { REPLACE_NONE, REPLACE_PERIODIC, REPLACE_AUTO, REPLACE_GROUPED, REPLACE_COUNT };
enum products { PRODUCTS_AUTO, PRODUCTS_STORE, PRODUCTS_RECOMPUTE, PRODUCTS_COUNT };

/* Why an attempt at a solve has ended. app/setup/attempts.c chooses the next attempt from this. */
enum ending {
    ENDING_NONE,
    ENDING_CONVERGED,       /* b - A x meets the criteria */
    ENDING_COMPLETED,       /* the fixed number of iterations has run */
    ENDING_STOPPED_BY_USER, /* through the observer's convergence test */
    ENDING_CALLBACK_FAILED, /* the user's preconditioner has failed on some rank */
    ENDING_MAX_ITERATIONS,
    ENDING_STALLED,         /* the residual has long made no progress */
    ENDING_TOO_SLOW,        /* at this rate, the caller's next strategy would be faster */
    ENDING_GUESS_OVERFLOWS, /* the guess's residual is not finite */
    /* A restart from b - A x may cure these. */
    ENDING_FALSE_CONVERGENCE, /* the recursive residual has met its target, and b - A x has not */
    ENDING_RESIDUAL_GAP,      /* the gap leaves these recurrences no way to do much better */
    ENDING_BREAKDOWN,         /* a coefficient is zero or not finite */
    ENDING_DIVERGED,
};

/* Each list ends in NULL. */
extern const char *const replace_names[REPLACE_COUNT + 1],
    *const products_names[PRODUCTS_COUNT + 1];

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

/* The norms of b - A x relative to those of b, with the rows as the user gave them and with every
 * row scaled to 1. If b is zero, they are absolute. */
struct residual_norms {
    double unscaled, scaled;
};

static inline bool norms_meet(struct residual_norms norms, struct residual_norms tolerance)
{
    return norms.unscaled <= tolerance.unscaled && norms.scaled <= tolerance.scaled;
}

/* A residual that has grown by this factor has lost every digit that was gained before. */
#define DIVERGENCE 1e14

/* When a solve ends. These may change from one solve to the next without a new set-up. */
struct criteria {
    struct residual_norms tolerance;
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
    double latency, latency_p99, halo_latency; /* emulated, in seconds */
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

/* An x whose residual has been recomputed. */
struct iterate {
    struct residual_norms norms;
    double residual;           /* the norm of b - A x, with the rows as the operator has them */
    double recursive_residual; /* relative to b */
};

/* How the residual has fallen so far with one solver, which a restart does not forget. The norms
 * are absolute, with the rows as the operator has them. */
struct trend {
    bool has_started;
    int64_t iterations;
    double target;                         /* for the recursive residual */
    double first_residual, least_residual; /* recursive ones */
    double last_gain;                      /* the recursive residual when it last fell markedly */
    int64_t last_gain_iteration;
    double lowest_checked, lowest_at_restart; /* true residuals */
};

/* Counts and times include those of the earlier attempts that the task names. The workspace's x
 * holds the last iterate, and its `best` holds the best one unless that is the last. */
struct result {
    enum ending ending;
    int64_t iterations, replacements, restarts, reductions;
    struct iterate last, best;
    bool has_best, best_is_last;
    bool best_is_new; /* it comes from the latest attempt */
    struct trend trend;
    double diagonal_shift; /* the largest that any block of the preconditioner needed */
    double seconds_before; /* from the call until the stopwatch was started */
    struct phases seconds; /* the slowest rank's total, split as on the average thread */
    double bytes_moved;    /* counted, not measured, over all ranks */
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
    uint64_t shadow_seed; /* if not 0, the shadow residual is pseudo-random */
    /* The result of earlier attempts at the same system, or zeros. Clear its trend if they had
     * another solver. */
    struct result earlier;
};

/* The iterations that other solvers have spent on the system. */
static inline int64_t iterations_before(const struct task *task)
{
    return task->earlier.iterations - task->earlier.trend.iterations;
}

/* Whichever of the two norms is nearer to that of the operator's own rows. */
static inline double operators_norm(const struct task *task, struct residual_norms norms)
{
    return task->unscaled_weights ? norms.scaled : norms.unscaled;
}

#endif
