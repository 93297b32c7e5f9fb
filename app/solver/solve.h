/* One solve, from the right-hand side to the result. */
#ifndef PIPESTAB_SOLVE_H
#define PIPESTAB_SOLVE_H

#include "app/solver/solver.h"

/* Collective. `rhs` and `guess` hold the operator's owned places. Without `rhs`,
 * b = A (1 ... 1) / sqrt(N); without `guess`, x starts at 0. Squares of b's entries must not
 * overflow or all underflow. Fails as solver_run does. */
bool solver_solve(struct solver *solver, const double *rhs, const double *guess,
                  struct result *result, struct error *error);

/* The owned places of the last solve's x. They belong to the solver. */
static inline const double *solver_solution(const struct solver *solver)
{
    return solver->vectors.letters.x;
}

#endif
