/* The test problems whose stencils have corners. All have Dirichlet boundaries. */
#ifndef PIPESTAB_WIDE_PROBLEMS_H
#define PIPESTAB_WIDE_PROBLEMS_H

#include "app/operator/grid/wide_row.h"
#include "app/operator/problems/test_problems.h"

/* The stiffness matrix of a unit square or cube. Corner c lies at bit a of c along axis a. */
struct element {
    int corners;
    double stiffness[8][8];
};

struct element wide_problem_element(enum test_problem problem);

/* A node's weights, where the element of which it is corner c has the conductivity k[c]. */
void element_assemble(const struct element *element, const double k[8],
                      double weights[WIDE_POINTS]);

/* The weights of a constant problem. */
void wide_problem_weights(enum test_problem problem, double weights[WIDE_POINTS]);

#endif
