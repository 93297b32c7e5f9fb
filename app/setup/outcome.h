/* The result of a solve over all its attempts, and what to tell the user about it. */
#ifndef PIPESTAB_OUTCOME_H
#define PIPESTAB_OUTCOME_H

#include "app/setup/setup.h"

enum status {
    STATUS_CONVERGED,
    STATUS_COMPLETED,
    STATUS_MAX_ITERATIONS,
    STATUS_STAGNATED,
    STATUS_BREAKDOWN,
    STATUS_DIVERGED,
    STATUS_COUNT
};
extern const char *const status_names[STATUS_COUNT];

struct outcome {
    enum status status; /* the verdict; only verdict_reach sets it */
    struct result result;
    bool is_at_floor; /* rounding errors alone keep the residual above the tolerance */
    bool tried_exact_factors;
    struct residual_norms tolerance; /* relative to b */
    double setup_seconds;
    double null_space_fraction; /* how much of b's norm was removed as a constant, or NaN */
    double error; /* the relative distance from the known solution if b is the default, or NaN */
    struct strategy strategy; /* the one that found the returned x */
    const struct method *method;
    enum replace replace;
    int64_t period;
    int sweeps; /* over the vectors in an iteration */
    int process_grid[3];
    int thread_grid[3]; /* the tiles of a rank's threads along x, y and z; zeros without tiles */
    int levels;         /* of the multigrid, or 0 */
    struct level_cost by_level[MOST_LEVELS]; /* in the attempt that found x */
    /* Each of these may be empty, and may name options as an error does. */
    struct error notes;     /* what was chosen, one note on each line */
    struct error warning;   /* why the solve may have been needlessly slow */
    struct error diagnosis; /* the likely cause of a failure, and what to try */
};

static inline bool outcome_is_success(const struct outcome *outcome)
{
    return outcome->status == STATUS_CONVERGED || outcome->status == STATUS_COMPLETED;
}

static inline bool outcome_meets_tolerance(const struct outcome *outcome)
{
    return norms_meet(outcome->result.best.norms, outcome->tolerance);
}

/* Puts `prefix` before the options that the outcome's messages name. */
static inline void outcome_expand_options(struct outcome *outcome, const char *prefix)
{
    error_expand_options(&outcome->notes, prefix);
    error_expand_options(&outcome->warning, prefix);
    error_expand_options(&outcome->diagnosis, prefix);
}

/* Records the set-up that has found a new best x. `why_no_amg` says why auto could not try amg, or
 * is NULL. The call is collective. */
void outcome_describe(struct outcome *outcome, const struct setup *setup,
                      const struct machine *machine, const struct config *config,
                      const char *why_no_amg);

#endif
