/* The solver as its callers see it. Every function but solver_bytes is collective. */
#ifndef PIPESTAB_SOLVER_H
#define PIPESTAB_SOLVER_H

#include "app/solver/operator.h"
#include "app/solver/settings.h"
#include "comm/error.h"

struct solver;

/* The memory that a solver takes on this rank, the operator included. */
double solver_bytes(const struct settings *settings, struct footprint footprint);

/* Pins the threads, allocates and factorises. NULL, with the same error on all ranks, on failure.
 * The operator and the binding must outlive the solver. */
struct solver *solver_create(const struct linear_operator *a, const struct settings *settings,
                             struct binding *binding, struct error *error);
void solver_destroy(struct solver *solver);

/* `rhs` and `guess` hold the operator's owned places. Without `rhs`, b = A (1 ... 1) / sqrt(N);
 * without `guess`, x starts at 0. Squares of b's entries must not overflow or all underflow. */
struct result solver_solve(struct solver *solver, const double *rhs, const double *guess);

/* The owned places of the last solve's x. They belong to the solver. */
const double *solver_solution(const struct solver *solver);

#endif
