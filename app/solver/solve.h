/* One attempt at a solve with a given solver, from the right-hand side to the result. */
#ifndef PIPESTAB_SOLVE_H
#define PIPESTAB_SOLVE_H

#include "app/solver/accuracy/true_residual.h"
#include "app/solver/solver.h"

/* This is collective, and gives every rank the same result. */
struct result solver_solve(struct solver *solver, struct task task);

/* The cost of each level of the last solve on the average thread, and the number of levels. It is
 * collective if the preconditioner has levels. */
int solver_level_costs(const struct solver *solver, struct level_cost costs[MOST_LEVELS]);

/* The true residual of one of the solver's own vectors. NULL clears the solver's x, and measures
 * that. It is collective. */
struct true_residual solver_measure(struct solver *solver, struct task task, double *x);

/* Estimates the residual that is left by rounding such a vector to double precision, and which
 * no method can therefore get far below. It is collective. */
struct residual_norms solver_rounding_floor(struct solver *solver, struct task task, double *x);

/* The best x of the last attempt, in the operator's layout. It belongs to the solver. */
static inline double *solver_best_x(const struct solver *solver, const struct result *result)
{
    return result->best_is_last ? solver->vectors.operands.x : solver->vectors.best;
}

#endif
