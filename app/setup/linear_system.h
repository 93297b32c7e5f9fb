/* A linear system and its solves: the one path that the command line, the library and the PETSc
 * plug-in all take. It owns the given matrix, the plant, and the best x of a solve. Every function
 * is collective, and fails with the same error on all ranks. */
#ifndef PIPESTAB_LINEAR_SYSTEM_H
#define PIPESTAB_LINEAR_SYSTEM_H

#include "app/setup/outcome.h"

/* Set the machine, the configuration and `matrix`'s first fields; then fill in `matrix`. */
struct linear_system {
    const struct machine *machine;
    const struct config *config;
    struct user_matrix matrix;
    struct setup setup;
    bool stale;                /* the given values have changed since the plant took them */
    bool refreshed;            /* the plant was made for other values than it has */
    double unreported_seconds; /* of set-up */

    struct strategy_list strategy_list;
    int step;       /* on it */
    double *answer; /* in the given layout, and divided by 2 to the power `answer_exponent` */
    int answer_exponent, running_exponent; /* the second is that of the solver's present x */
};

/* Builds the first rung that can be built, unless there is a plant that still serves. */
bool system_prepare(struct linear_system *system, struct error *error);

/* Drops the plant, as after a change of the machine or of an option that shapes it. */
void system_reset(struct linear_system *system);
void system_close(struct linear_system *system);

/* In the given layout. Without b, b = A (1 ... 1) / sqrt(N); without a guess, x starts at 0. The
 * flags are the same on all ranks, whereas a rank without entries may pass NULL. */
struct vectors {
    bool has_b, has_guess, wants_x;
    const double *b, *guess;
    double *x; /* may be the guess; untouched on failure */
};

/* Fails on bad input only. A system that was not solved shows in the outcome. */
bool system_solve(struct linear_system *system, struct vectors vectors, struct outcome *outcome,
                  struct error *error);

/* The x of the iteration at hand, for an observer's judge. */
void system_present_x(const struct linear_system *system, double *x, double *spare);

#endif
