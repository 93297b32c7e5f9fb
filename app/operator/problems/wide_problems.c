#include "app/operator/problems/wide_problems.h"

#include <string.h>

/* Six times the integral over [0, 1] of two linear shape functions, either of which may be
 * differentiated. Whole numbers make the weights that should vanish exactly zero. */
static double line_integral(int a, int b, bool derives_a, bool derives_b)
{
    if (derives_a && derives_b)
        return a == b ? 6 : -6;
    return derives_a ? 6 * a - 3 : derives_b ? 6 * b - 3 : 1 + (a == b);
}

struct element wide_problem_element(enum test_problem problem)
{
    /* The conductivity is `ratio` times as large along the angle as across it. Flat cells are 100
     * times as wide as they are high. */
    const double ratio = problem == TENSOR        ? 4
                         : problem == SKEW_TENSOR ? 100
                                                  : 1,
                 angle = problem == TENSOR ? M_PI / 6 : M_PI / 4;
    const double c = cos(angle), s = sin(angle),
                 tensor[3][3] = {{1 + (ratio - 1) * c * c, (ratio - 1) * c * s},
                                 {(ratio - 1) * c * s, 1 + (ratio - 1) * s * s},
                                 {0, 0, problem == FLAT_CELLS ? 1e4 : 1}};
    const int axes = test_problem_defaults(problem).axes;
    struct element element = {.corners = 1 << axes};
    for (int a = 0; a < element.corners; a++)
        for (int b = 0; b <= a; b++) {
            double sum = 0;
            for (int term = 0; term < axes * axes; term++) {
                double product = tensor[term / axes][term % axes];
                for (int axis = 0; axis < axes; axis++)
                    product *= line_integral(a >> axis & 1, b >> axis & 1, axis == term / axes,
                                             axis == term % axes);
                sum += product;
            }
            element.stiffness[a][b] = element.stiffness[b][a] = sum / pow(6, axes);
        }
    return element;
}

/* Two nodes add the elements that they share in the same order, so the matrix is exactly
 * symmetric. */
void element_assemble(const struct element *element, const double k[8], double weights[WIDE_POINTS])
{
    static const int numbers[8] = {0, 1, 3, 4, 9, 10, 12, 13};
    memset(weights, 0, WIDE_POINTS * sizeof *weights);
    for (int own = 0; own < element->corners; own++)
        for (int other = 0; other < element->corners; other++)
            weights[WIDE_CENTRE + numbers[other] - numbers[own]] +=
                k[own] * element->stiffness[own][other];
}

void wide_problem_weights(enum test_problem problem, double weights[WIDE_POINTS])
{
    static const double hpcg[] = {26, -1, -1, -1}, compact[] = {24, -2, -1, 0};
    if (problem == HPCG || problem == COMPACT) {
        const double *by_distance = problem == HPCG ? hpcg : compact;
        for (int k = 0; k < WIDE_POINTS; k++)
            weights[k] = by_distance[wide_distance(k)];
        return;
    }
    const struct element element = wide_problem_element(problem);
    element_assemble(&element, (double[]){1, 1, 1, 1, 1, 1, 1, 1}, weights);
}
