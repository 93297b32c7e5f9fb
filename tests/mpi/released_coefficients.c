/* A program that was written and compiled against the header that added varying coefficients. */
#include "tests/data/abi-1.1/pipestab.h"

#include "tests/support.h"

enum { SIDE = 12, N = SIDE * SIDE };

/* On a periodic grid, every row sums to its shift, so a constant b has a constant solution. */
static void expect_solution(pipestab *solver, double shift)
{
    double b[N], x[N] = {0}, levels;
    for (int i = 0; i < N; i++)
        b[i] = 1;
    assert_int_equal(pipestab_solve(solver, b, x), 0);
    for (int i = 0; i < N; i++)
        assert_near(x[i], 1 / shift, 1e-8, "x");
    assert_int_equal(pipestab_get(solver, "levels", &levels), 0);
    assert_true(levels > 1);
    assert_string_equal(pipestab_text(solver, "method"), "auto");
    assert_string_equal(pipestab_text(solver, "precond_used"), "mg");
}

TEST(coefficients_multigrid_and_the_automatic_method_still_work)
{
    const int64_t grid[3] = {SIDE, SIDE, 1};
    double values[N][5];
    for (int i = 0; i < N; i++)
        memcpy(values[i], (double[]){4.5 + 2 * i, -1 - i, -1 - i, -1, -1}, sizeof values[i]);
    pipestab *solver;
    assert_int_equal(pipestab_create(MPI_COMM_SELF, &solver), 0);
    assert_int_equal(pipestab_set(solver, "method", "auto"), 0);
    assert_int_equal(pipestab_set(solver, "precond", "mg"), 0);
    assert_int_equal(pipestab_set(solver, "tol", "1e-11"), 0);
    assert_int_equal(pipestab_set_coefficients(solver, grid, (int64_t[3]){0}, grid,
                                               (int[]){1, 1, 0}, 5, *values),
                     0);
    expect_solution(solver, 0.5);
    for (int i = 0; i < N; i++)
        values[i][0] += 1.5;
    assert_int_equal(pipestab_update_values(solver, *values), 0);
    expect_solution(solver, 2);
    pipestab_destroy(solver);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(coefficients_multigrid_and_the_automatic_method_still_work)};
    MPI_Init(&argc, &argv);
    const int failures = cmocka_run_group_tests(tests, NULL, NULL);
    MPI_Finalize();
    return failures;
}
