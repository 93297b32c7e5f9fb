/* A whole solve of a linear system, from the checks of the input to the last fallback. */
#ifndef PIPESTAB_SYSTEM_SOLVE_H
#define PIPESTAB_SYSTEM_SOLVE_H

#include "app/base/output_file.h"
#include "app/setup/linear_system.h"

/* The vectors are in the user's layout. Without b, b = A (1 ... 1) / sqrt(N). Without a guess, x
 * starts at 0. The flags are the same on all ranks, but a rank without entries may pass NULL. */
struct solve_request {
    bool has_b, has_guess, wants_x;
    const double *b, *guess;
    double *x; /* may be the guess; it is untouched if the call fails */
    struct observer observer;
    struct output_file
        *trace; /* if the options ask for one; open on rank 0, and for the caller to commit */
};

/* This is collective, and fails only on bad input. If the system was not solved, the outcome says
 * so. */
bool system_solve(struct linear_system *system, struct solve_request request,
                  struct outcome *outcome, struct error *error);

/* Writes the b that a solve with the constant null space would solve for. It is collective. */
bool system_make_consistent(struct linear_system *system, const double *b, double *consistent,
                            struct error *error);

/* Copies out the x of the running iteration, for an observer's convergence test. */
void system_current_x(const struct linear_system *system, double *x, double *spare);

#endif
