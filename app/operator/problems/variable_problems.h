/* Test problems with varying coefficients: finite volumes on unit cells, where a face conducts the
 * harmonic mean of its cells' k. Every number depends only on the grid and the cell, so a problem
 * is the same on any ranks. docs/methods.md describes each one. */
#ifndef PIPESTAB_VARIABLE_PROBLEMS_H
#define PIPESTAB_VARIABLE_PROBLEMS_H

#include "app/operator/problems/test_problems.h"

/* Returns a box's coefficients in the order of pipestab_set_coefficients, with 5 points for a
 * problem in 2D and 7 for one in 3D. NULL if the pool is exhausted. */
double *variable_problem_coefficients(enum test_problem problem, const int64_t grid[3],
                                      const struct box *box, struct pool *pool);

/* An entry of the right-hand side without structure: 1 plus a standard normal number. */
double random_rhs_at(int64_t unknown);

#endif
