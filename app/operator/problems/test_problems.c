#include "app/operator/problems/test_problems.h"

#include <math.h>

const char *const test_problem_names[TEST_PROBLEM_COUNT + 1] = {
    "tp1",       "tp2",       "tp3",      "tp4",         "tp5",         "poisson",
    "hpcg",      "compact",   "tensor",   "skew-tensor", "cubes",       "flat-cells",
    "jumps",     "lognormal", "flow",     "fast-flow",   "anisotropic", "bubbles",
    "reservoir", "pockets",   "bilinear", "trilinear"};

struct test_problem_defaults test_problem_defaults(enum test_problem problem)
{
    static const struct test_problem_defaults table[TEST_PROBLEM_COUNT] = {
        {STENCIL_5_POINT, 2, 200, 0},
        {STENCIL_5_POINT, 2, 1000, 1e-3},
        {STENCIL_5_POINT, 2, 500, 5e-4},
        {STENCIL_9_POINT, 2, 200, 0},
        {STENCIL_7_POINT, 3, 50, 1e-2},
        [POISSON] = {STENCIL_7_POINT, 3, 100, 0},
        [HPCG] = {STENCIL_27_POINT, 3, 100, 0},
        [COMPACT] = {STENCIL_27_POINT, 3, 100, 0},
        [TENSOR] = {STENCIL_9_POINT, 2, 1000, 0},
        [SKEW_TENSOR] = {STENCIL_9_POINT, 2, 1000, 0},
        [CUBES] = {STENCIL_27_POINT, 3, 100, 0},
        [FLAT_CELLS] = {STENCIL_27_POINT, 3, 100, 0},
        [BILINEAR] = {STENCIL_9_POINT, 2, 1000, 0},
        [TRILINEAR] = {STENCIL_27_POINT, 3, 100, 0},
        [JUMPS] = {STENCIL_5_POINT, 2, 1000, 0},
        [LOGNORMAL] = {STENCIL_7_POINT, 3, 100, 0},
        [FLOW] = {STENCIL_5_POINT, 2, 1000, 0},
        [FAST_FLOW] = {STENCIL_5_POINT, 2, 1000, 0},
        [ANISOTROPIC] = {STENCIL_7_POINT, 3, 100, 0},
        [BUBBLES] = {STENCIL_7_POINT, 3, 100, 0},
        [POCKETS] = {STENCIL_7_POINT, 3, 100, 0},
        [RESERVOIR] = {STENCIL_7_POINT, 3, 100, 0},
    };
    return table[problem];
}

static struct stencil_weights weights_of(enum test_problem problem, double shift)
{
    const double edge = problem == TP4 ? -4 : -1, corner = problem == TP4 ? -1 : 0;
    const double vertical = problem == TP5 || problem == POISSON ? -1 : 0,
                 lean = problem == TP2 ? shift : 0;
    return (struct stencil_weights){
        .centre = -4 * edge - 4 * corner - 2 * vertical - (problem == TP2 ? 0 : shift),
        .west = edge,
        .east = edge + lean,
        .south = edge,
        .north = edge + lean,
        .below = vertical,
        .above = vertical,
        .south_corner = corner,
        .north_corner = corner,
    };
}

/* A symmetric stencil's eigenvalues are multilinear in cos(k pi / (n + 1)) of each axis, so the
 * largest in size takes k = 1 or k = n on each. For TP2 that is the maximum of its symbol, which
 * is within O(1 / n^2) of the norm. */
static double two_norm(struct stencil_weights a, const int64_t grid[3], bool symmetric)
{
    double norm = 0;
    for (unsigned signs = 0; signs < 8; signs++) {
        double c[3];
        for (unsigned axis = 0; axis < 3; axis++) {
            const double extreme = grid[axis] == 1 ? 0 : cos(M_PI / ((double)grid[axis] + 1));
            c[axis] = (signs >> axis & 1 ? -1 : 1) * (symmetric ? extreme : 1);
        }
        norm = fmax(norm, fabs(a.centre + (a.west + a.east) * c[0] + (a.south + a.north) * c[1] +
                               (a.below + a.above) * c[2] + 4 * a.south_corner * c[0] * c[1]));
    }
    return norm;
}

bool test_problem_stencil(enum test_problem problem, const int64_t grid[3], double shift,
                          struct stencil *stencil, struct error *error)
{
    const struct stencil_weights a = weights_of(problem, shift);
    const double norm = two_norm(a, grid, a.west == a.east);
    if (!isnormal(norm))
        return FAIL(error, SETTING("shift") " %g makes the matrix %s", shift,
                    norm < 1 ? "zero" : "overflow");
    *stencil = (struct stencil){
        .shape = test_problem_defaults(problem).shape,
        .grid = {grid[0], grid[1], grid[2]},
        .weight = {a.centre / norm, a.west / norm, a.east / norm, a.south / norm, a.north / norm,
                   a.below / norm, a.above / norm, a.south_corner / norm, a.north_corner / norm},
    };
    return true;
}
