/* What to ask of the solver, and what it answers. */
#ifndef PIPESTAB_SETTINGS_H
#define PIPESTAB_SETTINGS_H

#include "app/solver/propagation.h"
#include "comm/team.h"

#include <stdint.h>

enum method { METHOD_BICGSTAB, METHOD_PIPE_BICGSTAB, METHOD_CG, METHOD_PIPE_CG, METHOD_COUNT };
enum precond { PRECOND_NONE, PRECOND_JACOBI, PRECOND_ICC, PRECOND_ILU, PRECOND_COUNT };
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
enum gap { GAP_S, GAP_W, GAP_Z, GAP_K, GAP_L, GAP_COUNT };

extern const char *const method_names[METHOD_COUNT], *const precond_names[PRECOND_COUNT];
extern const char *const replace_names[REPLACE_COUNT], *const products_names[PRODUCTS_COUNT];
extern const char *const status_names[STATUS_COUNT], *const gap_names[GAP_COUNT];

static inline bool method_is_pipelined(enum method method)
{
    return method == METHOD_PIPE_BICGSTAB || method == METHOD_PIPE_CG;
}

static inline bool method_is_cg(enum method method)
{
    return method == METHOD_CG || method == METHOD_PIPE_CG;
}

/* One row of the history. Norms are relative to that of b; NaN marks what does not apply. */
struct sample {
    int64_t iteration;
    double seconds, recursive_residual, true_residual, residual_gap, gap_bound;
    bool replaced; /* since the row before */
    double gaps[GAP_COUNT];
    struct propagation_norms propagation;
};

/* Called on the first thread of the first rank. Each function may be NULL there. */
struct observer {
    void (*sample)(void *context, const struct sample *sample); /* off the clock */
    void (*tick)(void *context, int64_t iteration, double residual);
    void *context;
};

struct settings {
    enum method method;
    enum precond precond;
    enum replace replace;
    int64_t period;
    double tolerance;
    int64_t max_iterations;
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

struct settings settings_default(void);

struct phases {
    double total, halo_wait, reduction_wait;
    double shadow; /* the part of the computing that was done with a message in flight */
};

struct result {
    enum status status;
    int64_t iterations, replacements, restarts, reductions;
    double true_residual, recursive_residual;
    struct phases seconds; /* the slowest rank's total, split as on the average thread */
    double bytes_moved;    /* by count, on all ranks */
    bool products_stored;
};

#endif
