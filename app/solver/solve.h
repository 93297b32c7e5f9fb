/* One solve, from the right-hand side to the result. */
#ifndef PIPESTAB_SOLVE_H
#define PIPESTAB_SOLVE_H

#include "app/solver/solver.h"

/* Each holds the operator's owned places, and may be NULL. Without `rhs`, b = A (1 ... 1) /
 * sqrt(N); without `guess`, x starts at 0. They may be the solver's own b and x. Squares of b's
 * entries must not overflow or all underflow. The weights of the rows are only for the result's
 * figures. */
struct task {
    const double *rhs, *guess, *weights[2];
};

/* Collective. Fails as solver_run does. */
bool solver_solve(struct solver *solver, struct task task, struct result *result,
                  struct error *error);

/* The owned places of the last solve's x. They belong to the solver. */
static inline const double *solver_solution(const struct solver *solver)
{
    return solver->vectors.operands.x;
}

#endif
