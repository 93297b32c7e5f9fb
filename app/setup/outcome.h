/* What became of a solve, over all the items that it took, and what to tell the user about it. */
#ifndef PIPESTAB_OUTCOME_H
#define PIPESTAB_OUTCOME_H

#include "app/setup/setup.h"

struct outcome {
    struct result
        result; /* its counts and times are totals, and its residuals those of the x returned */
    double scaled_residual, setup_seconds;
    double
        error; /* the relative distance from the solution, if b was left to the solver; else NaN */
    struct strategy strategy; /* that made the x returned */
    int process_grid[3];

    /* Each may be empty, and may name settings as an error does. */
    struct error notes;     /* what was chosen, parted by newlines */
    struct error warning;   /* x passes the plain test only */
    struct error diagnosis; /* the likely cause of a failure, and what to try */
};

static inline bool outcome_is_success(const struct outcome *outcome)
{
    return outcome->result.status == STATUS_CONVERGED || outcome->result.status == STATUS_COMPLETED;
}

/* Both are collective. `b` is in the given layout, and `has_b` the same on all ranks. */
void outcome_describe(struct outcome *outcome, const struct setup *setup,
                      const struct settings *settings);
void outcome_diagnose(struct outcome *outcome, const struct user_matrix *matrix,
                      const struct settings *settings, bool has_b, const double *b);

#endif
