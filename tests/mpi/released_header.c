/* A program that was written and compiled against the header of the library's first release. */
#include "tests/data/abi-1/pipestab.h"

#include "tests/support.h"

#include <string.h>

enum { N = 3 };

static int halve(void *context, const double *in, double *out)
{
    ++*(int *)context;
    for (int i = 0; i < N; i++)
        out[i] = in[i] / 2;
    return 0;
}

static void expect_solution(pipestab *solver, double expected)
{
    double x[N] = {0}, residual;
    assert_int_equal(pipestab_solve(solver, (double[N]){2, 1, 2}, x), 0);
    for (int i = 0; i < N; i++)
        assert_near(x[i], expected, 1e-9, "x");
    assert_int_equal(pipestab_get(solver, "true_residual", &residual), 0);
    assert_true(residual <= 1e-10);
    assert_string_equal(pipestab_text(solver, "status"), "converged");
}

TEST(every_released_function_still_works)
{
    pipestab *solver;
    int calls = 0;
    assert_int_equal(pipestab_create_fortran(MPI_Comm_c2f(MPI_COMM_SELF), &solver), 0);
    pipestab_destroy(solver);
    assert_int_equal(pipestab_create(MPI_COMM_SELF, &solver), 0);
    assert_int_equal(pipestab_set(solver, "tolerance", "1e-10"), 0);
    assert_int_equal(pipestab_set_csr(solver, N, (int64_t[]){0, 2, 5, 7},
                                      (int64_t[]){0, 1, 0, 1, 2, 1, 2},
                                      (double[]){3, -1, -1, 3, -1, -1, 3}),
                     0);
    expect_solution(solver, 1);
    assert_int_equal(pipestab_update_values(solver, (double[]){6, -2, -2, 6, -2, -2, 6}), 0);
    expect_solution(solver, 0.5);
    assert_int_equal(pipestab_set_stencil(solver, (int64_t[]){N, 1, 1}, (int64_t[3]){0},
                                          (int64_t[]){N, 1, 1}, (double[27]){[12] = -1, 3, -1}),
                     0);
    assert_int_equal(pipestab_set_preconditioner(solver, halve, NULL, &calls), 0);
    expect_solution(solver, 1);
    assert_true(calls > 0);
    assert_int_equal(pipestab_set(solver, "colour", "red"), 2);
    assert_non_null(strstr(pipestab_message(solver), "colour"));
    pipestab_destroy(solver);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(every_released_function_still_works)};
    MPI_Init(&argc, &argv);
    const int failures = cmocka_run_group_tests(tests, NULL, NULL);
    MPI_Finalize();
    return failures;
}
