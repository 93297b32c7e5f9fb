/* A whole solve of a linear system, from the checks of the input to the last fallback. */
#ifndef PIPESTAB_SYSTEM_SOLVE_H
#define PIPESTAB_SYSTEM_SOLVE_H

#include "app/setup/attempts.h"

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
