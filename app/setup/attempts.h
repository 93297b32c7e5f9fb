/* The one loop of a solve. An attempt runs the iteration once and returns why it ended, and one
 * function chooses the next attempt from that: a restart, a rebuilt preconditioner, the next
 * strategy, or none. */
#ifndef PIPESTAB_ATTEMPTS_H
#define PIPESTAB_ATTEMPTS_H

#include "app/base/output_file.h"
#include "app/setup/linear_system.h"
#include "app/setup/outcome.h"

/* The vectors are in the user's layout. Without b, b = A (1 ... 1) / sqrt(N). Without a guess, x
 * starts at 0. The flags are the same on all ranks, but a rank without entries may pass NULL. */
struct solve_request {
    bool has_b, has_guess, wants_x;
    const double *b, *guess;
    double *x; /* may be the guess; it is untouched if the call fails */
    struct observer observer;
    /* If the options ask for a trace, its file is open on rank 0, and for the caller to commit. */
    struct output_file *trace_file;
};

/* Set the first five fields, and leave the rest zero. */
struct attempts {
    struct linear_system *system;
    struct solve_request request;
    struct outcome *outcome;
    int b_exponent; /* b is divided by 2 to this power, so that no norm overflows */
    const struct trace *trace;

    struct task task;
    struct criteria criteria;
    int failed_restarts;      /* in a row, with the present set-up */
    int64_t restarts;         /* with that set-up */
    double scaled_at_restart; /* the best scaled residual at the last restart that made progress */
    /* If the set-up that found the best x has been destroyed, the system's `work` holds that x,
     * which is to be multiplied by 2 to this power. */
    int saved_exponent;
};

/* Builds the set-up for the system's present strategy, and what the request needs of it. */
bool attempts_prepare(struct attempts *attempts, struct error *error);

/* Makes attempts until the tolerance is met or nothing is left to try. Both functions are
 * collective. */
void attempts_run(struct attempts *attempts);

#endif
