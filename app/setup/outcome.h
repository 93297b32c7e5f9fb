/* The result of a solve over all its attempts, and what to tell the user about it. */
#ifndef PIPESTAB_OUTCOME_H
#define PIPESTAB_OUTCOME_H

#include "app/setup/operators/setup.h"

struct outcome {
    struct result result;
    double tolerance; /* for the unscaled residual, relative to b */
    double setup_seconds;
    double null_space_fraction; /* how much of b's norm was removed as a constant, or NaN */
    double error; /* the relative distance from the known solution if b is the default, or NaN */
    struct strategy strategy; /* the one that found the returned x */
    const struct method *method;
    enum replace replace;
    int sweeps; /* over the vectors in an iteration */
    int process_grid[3];
    int thread_grid[3]; /* the tiles of a rank's threads along x, y and z; zeros without tiles */
    int levels;         /* of the multigrid, or 0 */
    /* Each of these may be empty, and may name options as an error does. */
    struct error notes;     /* what was chosen, one note on each line */
    struct error warning;   /* a doubt about a solve that counts as a success */
    struct error diagnosis; /* the likely cause of a failure, and what to try */
};

static inline bool outcome_is_success(const struct outcome *outcome)
{
    return outcome->result.status == STATUS_CONVERGED || outcome->result.status == STATUS_COMPLETED;
}

/* Whether both the unscaled and the row-scaled residual are small enough. */
bool outcome_meets_tolerance(const struct outcome *outcome, const struct user_matrix *matrix);

/* Records the set-up that has found a new best x. */
void outcome_describe(struct outcome *outcome, const struct setup *setup,
                      const struct machine *machine, const struct settings *settings);

/* Sets the final status, the warning and the diagnosis. This is collective after a failure. `b` is
 * in the user's layout, and `has_b` is the same on all ranks. */
void outcome_conclude(struct outcome *outcome, const struct user_matrix *matrix,
                      const struct settings *settings, bool has_b, const double *b);

#endif
