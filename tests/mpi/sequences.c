/* A property test: after any sequence of calls, a solver behaves like a fresh one that was given
 * only the final options and matrix. Each x is also compared with a dense solve. */
#include "app/api/pipestab.h"

#include "tests/support.h"

#include <string.h>

enum { NX = 11, NY = 9, N = NX * NY, POINTS = 5, SEQUENCES = 40, CALLS = 40 };
static int rank, ranks;

static const struct {
    const char *name, *values[7];
} OPTIONS[] = {
    {"method", {"pipe-bicgstab", "bicgstab", "lag-bicgstab", "cg", "pipe-cg"}},
    {"precond", {"none", "jacobi", "ilu", "icc", "ilut", "mg", "auto"}},
    {"tol", {"1e-9", "1e-7"}},
    {"atol", {"0", "1e-7"}},
    {"min-iterations", {"0", "2"}},
    {"drop", {"1e-3", "1e-1"}},
    {"threads", {"1", "2"}},
};

enum form { ROWS, STENCIL, COEFFICIENTS, FORMS };

/* What a fresh solver must be told. Every rank holds the whole system. */
struct model {
    const char *option[COUNT(OPTIONS)];
    bool has_function;
    enum form form;
    double a[N][POINTS]; /* centre, -x, +x, -y, +y */
};

static int first_row(int part)
{
    return NX * (NY * part / ranks);
}

static int neighbour(int i, int point)
{
    const int x = i % NX + (point == 2) - (point == 1), y = i / NX + (point == 4) - (point == 3);
    return x < 0 || x >= NX || y < 0 || y >= NY ? -1 : x + NX * y;
}

/* The matrix may be anisotropic, unsymmetric, tiny or huge, and its rows may differ in scale. */
static void draw_values(struct model *model, uint64_t *seed)
{
    const double along_x = pow(10, 2 * random_real(seed)),
                 lean = 0.4 * (double)random_below(seed, 2);
    const double scale = random_below(seed, 4) ? 1 : ldexp(1, (int)(200 * random_real(seed)));
    const double margin = random_below(seed, 2) ? 1.01 : 1.5;
    const bool varies = model->form != STENCIL && !random_below(seed, 3);
    for (int i = 0; i < N; i++) {
        const double row[POINTS] = {margin * (2 * along_x + 2), -along_x * (1 + lean),
                                    -along_x * (1 - lean), -1, -1};
        for (int point = 0; point < POINTS; point++)
            model->a[i][point] = scale * row[point] * (varies && i % 7 == 0 ? 30 : 1);
    }
}

static int pass_matrix(pipestab *solver, const struct model *model, bool only_values)
{
    const int first = first_row(rank), rows = first_row(rank + 1) - first;
    const int64_t grid[3] = {NX, NY, 1}, corner[3] = {0, first / NX, 0},
                  size[3] = {NX, rows / NX, 1};
    if (model->form == STENCIL) {
        const double *a = model->a[0],
                     weights[27] = {
                         [13] = a[0], [12] = a[1], [14] = a[2], [10] = a[3], [16] = a[4]};
        return only_values ? pipestab_update_values(solver, weights)
                           : pipestab_set_stencil(solver, grid, corner, size, weights);
    }
    if (model->form == COEFFICIENTS)
        return only_values ? pipestab_update_values(solver, model->a[first])
                           : pipestab_set_coefficients(solver, grid, corner, size, NULL, POINTS,
                                                       model->a[first]);
    int64_t start[N + 1] = {0}, columns[N * POINTS];
    double values[N * POINTS];
    for (int i = 0, j = 0; i < rows; start[++i] = j)
        for (int point = 0; point < POINTS; point++)
            if ((columns[j] = neighbour(first + i, point)) >= 0)
                values[j++] = model->a[first + i][point];
    return only_values ? pipestab_update_values(solver, values)
                       : pipestab_set_csr(solver, rows, start, columns, values);
}

static int divide_by_diagonal(void *context, const double *in, double *out)
{
    const struct model *model = context;
    for (int i = first_row(rank); i < first_row(rank + 1); i++)
        *out++ = *in++ / model->a[i][0];
    return 0;
}

static pipestab *fresh_solver(struct model *model)
{
    pipestab *solver;
    assert_int_equal(pipestab_create(MPI_COMM_WORLD, &solver), 0);
    for (size_t i = 0; i < COUNT(OPTIONS); i++)
        assert_int_equal(pipestab_set(solver, OPTIONS[i].name, model->option[i]), 0);
    if (model->has_function)
        assert_int_equal(
            pipestab_set_preconditioner(solver, divide_by_diagonal, divide_by_diagonal, model), 0);
    assert_int_equal(pass_matrix(solver, model, false), 0);
    return solver;
}

/* The rows are diagonally dominant, so elimination needs no pivoting. */
static void solve_dense(const struct model *model, const double *b, double *x)
{
    static double a[N][N];
    memset(a, 0, sizeof a);
    memcpy(x, b, N * sizeof *x);
    for (int i = 0; i < N * POINTS; i++)
        if (neighbour(i / POINTS, i % POINTS) >= 0)
            a[i / POINTS][neighbour(i / POINTS, i % POINTS)] = model->a[i / POINTS][i % POINTS];
    for (int k = 0; k < N; k++)
        for (int i = 0; i < N; i++) {
            const double multiple = i == k ? 0 : a[i][k] / a[k][k];
            for (int j = k; j < N; j++)
                a[i][j] -= multiple * a[k][j];
            x[i] -= multiple * x[k];
        }
    for (int i = 0; i < N; i++)
        x[i] /= a[i][i];
}

/* Returns whether the system was solved. */
static bool compare_solves(pipestab *used, struct model *model, uint64_t *seed)
{
    pipestab *solvers[2] = {used, fresh_solver(model)};
    double b[N], exact[N], x[2][N] = {{0}}, iterations[2], largest = 0;
    int status[2];
    for (int i = 0; i < N; i++)
        b[i] = 1 + random_real(seed);
    solve_dense(model, b, exact);
    for (int i = 0; i < N; i++)
        largest = fmax(largest, fabs(exact[i]));
    for (int s = 0; s < 2; s++) {
        status[s] = pipestab_solve(solvers[s], b + first_row(rank), x[s] + first_row(rank));
        for (int i = first_row(rank); i < first_row(rank + 1); i++)
            assert_near(x[s][i], status[s] ? 0 : exact[i], status[s] ? 0 : 1e-4 * largest, "x");
        assert_int_equal(pipestab_get(solvers[s], "iterations", &iterations[s]), status[s]);
    }
    assert_int_equal(status[0], status[1]);
    if (status[0])
        assert_string_equal(pipestab_message(used), pipestab_message(solvers[1]));
    else
        assert_true(iterations[0] <= 2 * iterations[1] + 1);
    pipestab_destroy(solvers[1]);
    return status[0] == 0;
}

static void set_an_option(pipestab *solver, struct model *model, uint64_t *seed)
{
    const size_t which =
        random_below(seed, 2) ? random_below(seed, 2) : random_below(seed, COUNT(OPTIONS));
    const char *value = NULL;
    while (!value)
        value = OPTIONS[which].values[random_below(seed, COUNT(OPTIONS[which].values))];
    assert_int_equal(pipestab_set(solver, OPTIONS[which].name, model->option[which] = value), 0);
    model->has_function &= which != 1;
}

static void make_failing_calls(pipestab *solver, const struct model *model, uint64_t *seed)
{
    struct model spoilt = *model;
    spoilt.a[0][0] = rank == 0 ? NAN : spoilt.a[0][0];
    assert_int_equal(pass_matrix(solver, &spoilt, random_below(seed, 2)), 2);
    assert_int_equal(pipestab_set(solver, "tol", "-1"), 2);
    assert_int_equal(pipestab_solve(solver, NULL, NULL), 2);
}

TEST(a_used_solver_behaves_like_a_fresh_one)
{
    int solved = 0, refused = 0;
    for (uint64_t sequence = 1; sequence <= SEQUENCES / (uint64_t)ranks; sequence++) {
        uint64_t seed = sequence;
        struct model model = {0};
        for (size_t i = 0; i < COUNT(OPTIONS); i++)
            model.option[i] = OPTIONS[i].values[0];
        draw_values(&model, &seed);
        pipestab *solver = fresh_solver(&model);
        for (int call = 0; call < CALLS; call++) {
            const size_t kind = random_below(&seed, 12);
            if (kind < 2) {
                set_an_option(solver, &model, &seed);
            } else if (kind < 6) {
                model.form = kind == 2 ? random_below(&seed, FORMS) : model.form;
                draw_values(&model, &seed);
                assert_int_equal(pass_matrix(solver, &model, kind != 2), 0);
            } else if (kind == 6) {
                make_failing_calls(solver, &model, &seed);
            } else if (kind == 7 && call % 3 == 0) {
                model.has_function = true;
                assert_int_equal(pipestab_set_preconditioner(solver, divide_by_diagonal,
                                                             divide_by_diagonal, &model),
                                 0);
            } else {
                *(compare_solves(solver, &model, &seed) ? &solved : &refused) += 1;
            }
        }
        pipestab_destroy(solver);
    }
    assert_true(solved > 100 && refused > 10);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(a_used_solver_behaves_like_a_fresh_one)};
    MPI_Init_thread(&argc, &argv, MPI_THREAD_SERIALIZED, &(int){0});
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    const int failures = cmocka_run_group_tests(tests, NULL, NULL);
    MPI_Finalize();
    return failures;
}
