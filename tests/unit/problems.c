/* The finite-element problems and HPCG's matrix, against an assembly by Gauss's quadrature. */
#include "app/operator/problems/variable_problems.h"
#include "app/operator/problems/wide_problems.h"

#include "tests/support.h"

/* A component of the gradient of a corner's shape function, at one of the Gauss points. */
static double gradient(int axes, int corner, int component, int gauss_point)
{
    double value = 1;
    for (int axis = 0; axis < axes; axis++) {
        const double at = 0.5 + (gauss_point >> axis & 1 ? 0.5 : -0.5) / sqrt(3);
        const bool is_high = corner >> axis & 1;
        value *= axis == component ? 2 * is_high - 1 : is_high ? at : 1 - at;
    }
    return value;
}

static double stiffness(int axes, int a, int b)
{
    double sum = 0;
    for (int point = 0; point < 1 << axes; point++)
        for (int component = 0; component < axes; component++)
            sum += gradient(axes, a, component, point) * gradient(axes, b, component, point);
    return sum / (1 << axes);
}

/* The place in a node's row of corner `to`, in the element of which the node is corner `from`. */
static int place_of(int points, int from, int to)
{
    int place = points / 2;
    for (int axis = 0, stride = 1; axis < 3; axis++, stride *= 3)
        place += stride * ((to >> axis & 1) - (from >> axis & 1));
    return place;
}

/* Only one element joins opposite corners, so that weight tells its conductivity. */
static double conductivity(const double *row, int axes, int corner)
{
    const int opposite = (1 << axes) - 1 - corner;
    return row[place_of(axes == 2 ? 9 : 27, corner, opposite)] / stiffness(axes, corner, opposite);
}

static void check_row(const double *row, int axes)
{
    const int points = axes == 2 ? 9 : 27;
    double expected[27] = {0};
    for (int own = 0; own < 1 << axes; own++)
        for (int other = 0; other < 1 << axes; other++)
            expected[place_of(points, own, other)] +=
                conductivity(row, axes, own) * stiffness(axes, own, other);
    assert_true(expected[points / 2] > 0);
    for (int k = 0; k < points; k++)
        assert_near(row[k], expected[k], 1e-14 * expected[points / 2], "a weight");
}

TEST(elements_match_quadrature_and_agree_on_their_conductivity)
{
    for (int axes = 2; axes <= 3; axes++) {
        const int64_t grid[3] = {6, 5, axes == 2 ? 1 : 4};
        const struct box box = cartesian_box(grid, 1, 0);
        const ptrdiff_t points = axes == 2 ? 9 : 27;
        const double *rows =
            variable_problem_coefficients(axes == 2 ? BILINEAR : TRILINEAR, grid, &box, &test_pool);
        for (int64_t i = 0; i < grid[0] * grid[1] * grid[2]; i++) {
            const double *row = rows + i * points, k = conductivity(row, axes, 0);
            check_row(row, axes);
            if ((i + 1) % grid[0])
                assert_near(conductivity(row + points, axes, 1), k, 1e-14 * k, "a shared element");
        }
    }
    pool_release(&test_pool);
}

TEST(trilinear_has_the_conductivity_of_lognormal)
{
    const int64_t grid[3] = {6, 5, 4};
    const struct box box = cartesian_box(grid, 1, 0);
    const double *nodes = variable_problem_coefficients(TRILINEAR, grid, &box, &test_pool),
                 *cells = variable_problem_coefficients(LOGNORMAL, grid, &box, &test_pool);
    for (ptrdiff_t i = 0; i < 5; i++) { /* Along the first row, each node is a cell's corner 7. */
        const double a = conductivity(nodes + 27 * i, 3, 7),
                     b = conductivity(nodes + 27 * (i + 1), 3, 7);
        assert_near(-cells[7 * i + 2], 2 * a * b / (a + b), 1e-13 * a, "a face");
    }
    pool_release(&test_pool);
}

TEST(hpcg_has_26_and_minus_1)
{
    double weights[27];
    wide_problem_weights(HPCG, weights);
    for (int k = 0; k < 27; k++)
        assert_near(weights[k], k == 13 ? 26 : -1, 0, "a weight");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(elements_match_quadrature_and_agree_on_their_conductivity),
        cmocka_unit_test(trilinear_has_the_conductivity_of_lognormal),
        cmocka_unit_test(hpcg_has_26_and_minus_1)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
