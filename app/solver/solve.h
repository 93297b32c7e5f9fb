/* One attempt at a solve with a given solver, from the right-hand side to the result. */
#ifndef PIPESTAB_SOLVE_H
#define PIPESTAB_SOLVE_H

#include "app/solver/solver.h"

/* This is collective, and gives every rank the same result. */
struct result solver_solve(struct solver *solver, struct task task);

/* The best x of the last solve, in the operator's layout. It belongs to the solver. */
static inline const double *solver_solution(const struct solver *solver)
{
    return solver->vectors.operands.x;
}

#endif
