/* The test problems: the five constant stencils of the paper's Table 1, TP5 without its shift, the
 * constant stencils of wide_problems.h, and then those with varying coefficients, which
 * variable_problems.h generates. */
#ifndef PIPESTAB_TEST_PROBLEMS_H
#define PIPESTAB_TEST_PROBLEMS_H

#include "app/base/error.h"
#include "app/operator/grid/stencil_operator.h"

enum test_problem {
    TP1,
    TP2,
    TP3,
    TP4,
    TP5,
    POISSON,
    HPCG,
    COMPACT,
    TENSOR,
    SKEW_TENSOR,
    CUBES,
    FLAT_CELLS,
    JUMPS,
    LOGNORMAL,
    FLOW,
    FAST_FLOW,
    ANISOTROPIC,
    BUBBLES,
    RESERVOIR,
    POCKETS,
    BILINEAR,
    TRILINEAR,
    TEST_PROBLEM_COUNT
};

static inline bool test_problem_varies(enum test_problem problem)
{
    return problem >= JUMPS;
}

static inline bool test_problem_has_shift(enum test_problem problem)
{
    return problem <= POISSON;
}

static inline bool test_problem_is_wide(enum test_problem problem)
{
    return (problem >= HPCG && problem <= FLAT_CELLS) || problem >= BILINEAR;
}

extern const char *const test_problem_names[TEST_PROBLEM_COUNT + 1];

struct test_problem_defaults {
    enum stencil_shape shape;
    int axes;
    int64_t side; /* of the default grid */
    double shift; /* the paper's epsilon */
};

struct test_problem_defaults test_problem_defaults(enum test_problem problem);

static inline int test_problem_points(enum test_problem problem)
{
    return stencil_point_count(&(struct stencil){.shape = test_problem_defaults(problem).shape});
}

/* For a constant problem that is not wide: the stencil on this grid, divided by its 2-norm. The
 * shift goes to TP2's east and north weights, and comes off the centre weight of the others. Fails
 * if it leaves no usable matrix. */
bool test_problem_stencil(enum test_problem problem, const int64_t grid[3], double shift,
                          struct stencil *stencil, struct error *error);

#endif
