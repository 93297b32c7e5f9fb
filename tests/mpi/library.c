/* libpipestab through its header alone, against residuals recomputed here. */
#include "app/api/pipestab.h"
#include "tests/support.h"

#include <sched.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

enum { NX = 23, NY = 19, NZ = 5, MOST = NX * NY * NZ, WIDTH = 28 };
static const char *const METHODS[] = {"bicgstab", "pipe-bicgstab", "lag-bicgstab"};
static int rank, ranks;

/* The library's large allocations all come through here, so they can be counted and refused. */
static _Atomic long allocations, refuse_from = -1;

void *aligned_alloc(size_t alignment, size_t size)
{
    void *memory = NULL;
    const long number = allocations++;
    return (refuse_from >= 0 && number >= refuse_from) || posix_memalign(&memory, alignment, size)
               ? NULL
               : memory;
}

/* A stencil on a grid, and this rank's rows of it: in falling order, with the centre in two parts.
 * With several ranks, the second has none. */
struct problem {
    int64_t grid[3], total, first, rows, start[MOST + 1], column[MOST * WIDTH];
    double weight[27], value[MOST * WIDTH], b[MOST], x[MOST];
};

static struct problem p;

static int64_t neighbour(int64_t i, int point)
{
    const int64_t x = i % p.grid[0] + point % 3 - 1,
                  y = i / p.grid[0] % p.grid[1] + point / 3 % 3 - 1,
                  z = i / p.grid[0] / p.grid[1] + point / 9 - 1;
    const bool inside =
        x >= 0 && x < p.grid[0] && y >= 0 && y < p.grid[1] && z >= 0 && z < p.grid[2];
    return inside && p.weight[point] != 0 ? x + p.grid[0] * (y + p.grid[1] * z) : -1;
}

static double exact(int64_t i)
{
    return sin(0.7 * (double)i) + 0.5;
}

static double product(int64_t i)
{
    double sum = 0;
    for (int point = 0; point < 27; point++)
        sum += neighbour(i, point) < 0 ? 0 : p.weight[point] * exact(neighbour(i, point));
    return sum;
}

/* With `turn`, row i is the stencil's row i + turn, which leaves zeros on the diagonal. */
static void make_problem(int points, double centre, int64_t turn)
{
    p = (struct problem){
        {NX, NY, points == 7 ? NZ : 1},
        .weight = {[10] = -1, [12] = -1.1, [13] = centre, [14] = -0.8, [16] = -0.9}};
    p.weight[4] = p.weight[22] = points == 7 ? -0.7 : 0;
    p.weight[9] = p.weight[11] = points == 9 ? -0.2 : 0;
    p.total = p.grid[0] * p.grid[1] * p.grid[2];
    const int parts = ranks > 1 ? ranks - 1 : 1, part = rank > 1 ? rank - 1 : rank;
    p.first = p.total * part / parts;
    p.rows = rank == 1 ? 0 : p.total * (part + 1) / parts - p.first;
    for (int64_t i = 0, j = 0; i < p.rows; p.start[++i] = j) {
        const int64_t row = (p.first + i + turn) % p.total;
        for (int point = 27; point >= 0; point--)
            if ((p.column[j] = neighbour(row, point < 27 ? point : 13)) >= 0)
                p.value[j++] = point == 27 || point == 13 ? centre / 2 : p.weight[point];
        p.b[i] = product(row);
    }
}

static pipestab *make_solver(const char *method, const char *precond)
{
    pipestab *solver;
    assert_int_equal(pipestab_create(MPI_COMM_WORLD, &solver), 0);
    const char *const options[][2] = {{"method", method},
                                      {"precond", precond},
                                      {"tol", "1e-11"},
                                      {"threads", ranks > 1 ? "1" : "2"}};
    for (size_t i = 0; i < COUNT(options); i++)
        assert_int_equal(pipestab_set(solver, options[i][0], options[i][1]), 0);
    return solver;
}

static int set_rows(pipestab *solver)
{
    return p.rows ? pipestab_set_csr(solver, p.rows, p.start, p.column, p.value)
                  : pipestab_set_csr(solver, 0, NULL, NULL, NULL);
}

static double solve_and_check(pipestab *solver)
{
    memset(p.x, 0, sizeof p.x);
    if (pipestab_solve(solver, p.rows ? p.b : NULL, p.rows ? p.x : NULL))
        fail_msg("%s", pipestab_message(solver));
    for (int64_t i = 0; i < p.rows; i++)
        assert_near(p.x[i], exact(p.first + i), 1e-8, "x");
    double iterations;
    assert_int_equal(pipestab_get(solver, "iterations", &iterations), 0);
    return iterations;
}

TEST(new_values_and_a_new_b_allocate_nothing)
{
    static const char *const preconditioner_types[] = {"none", "jacobi", "ilu", "ilut", "auto"};
    for (size_t round = 0; round < COUNT(METHODS) * COUNT(preconditioner_types); round++) {
        const int64_t turn = round / 3 >= 3 && round % 2 ? 100 : 0;
        pipestab *solver = make_solver(METHODS[round % 3], preconditioner_types[round / 3]),
                 *fresh = make_solver(METHODS[round % 3], preconditioner_types[round / 3]);
        make_problem(5, 4, turn);
        assert_int_equal(set_rows(solver), 0);
        solve_and_check(solver);

        const long before = allocations;
        make_problem(5, 4.5, turn);
        assert_int_equal(pipestab_update_values(solver, p.value), 0);
        assert_int_equal(pipestab_set(solver, "method", METHODS[round % 3]), 0);
        const double iterations = solve_and_check(solver);
        assert_int_equal(allocations, before);
        assert_int_equal(set_rows(fresh), 0);
        assert_near(iterations, solve_and_check(fresh), round / 3 == 3 ? 3 : 0, "iterations");
        pipestab_destroy(solver);
        pipestab_destroy(fresh);
    }
}

/* The boxes are strips along x, in reverse order of the ranks. */
static void solve_on_boxes(pipestab *solver, bool update)
{
    const int64_t from = NX * (int64_t)(ranks - 1 - rank) / ranks,
                  width = NX * (int64_t)(ranks - rank) / ranks - from;
    assert_int_equal(update ? pipestab_update_values(solver, p.weight)
                            : pipestab_set_stencil(solver, p.grid, (int64_t[]){from, 0, 0},
                                                   (int64_t[]){width, NY, p.grid[2]}, p.weight),
                     0);
    for (int64_t i = 0; i < width * NY * p.grid[2]; i++)
        p.b[i] = product(i / width * NX + from + i % width);
    assert_int_equal(pipestab_solve(solver, p.b, p.x), 0);
    for (int64_t i = 0; i < width * NY * p.grid[2]; i++)
        assert_near(p.x[i], exact(i / width * NX + from + i % width), 1e-8, "x");
}

TEST(stencils_on_the_callers_boxes)
{
    for (int round = 0; round < 9; round++) {
        pipestab *solver = make_solver(METHODS[round % 3], round % 4 ? "none" : "ilu");
        make_problem(5 + round / 3 * 2, 6, 0);
        solve_on_boxes(solver, false);
        const long before = allocations;
        make_problem(5 + round / 3 * 2, 7, 0);
        solve_on_boxes(solver, true);
        assert_true(round % 4 == 0 || allocations == before);
        pipestab_destroy(solver);
    }
}

static int calls, failing_call = -1;

/* Any fixed diagonal will do. It uses MPI, as a multigrid would. */
static int scale_entries(void *context, const double *in, double *out)
{
    MPI_Barrier(MPI_COMM_WORLD);
    for (int64_t i = 0; i < *(int64_t *)context; i++)
        out[i] = in[i] / (4 + 0.1 * (double)(i % 5));
    return calls++ == failing_call ? 7 : 0;
}

static void expect_refusal(pipestab *solver, int status, const char *cause)
{
    assert_int_equal(status, 2);
    if (!strstr(pipestab_message(solver), cause) || strstr(pipestab_message(solver), "--"))
        fail_msg("'%s' lacks '%s'", pipestab_message(solver), cause);
}

static void expect_refused_solve(pipestab *solver, const char *cause)
{
    for (int64_t i = 0; i < p.rows; i++)
        p.x[i] = 3;
    expect_refusal(solver, pipestab_solve(solver, p.b, p.x), cause);
    for (int64_t i = 0; i < p.rows; i++)
        assert_near(p.x[i], 3, 0, "x");
}

TEST(the_callers_own_preconditioner)
{
    for (size_t m = 0; m < COUNT(METHODS); m++) {
        pipestab *solver = make_solver(METHODS[m], "none");
        make_problem(5, 4, 0);
        assert_int_equal(set_rows(solver), 0);
        assert_int_equal(pipestab_set_preconditioner(solver, scale_entries, NULL, &p.rows), 0);
        if (m == 2) {
            expect_refused_solve(solver, "transpose");
            assert_int_equal(
                pipestab_set_preconditioner(solver, scale_entries, scale_entries, &p.rows), 0);
        }
        calls = 0;
        assert_true(2 * solve_and_check(solver) <= calls);
        failing_call = rank == ranks - 1 ? calls + 5 : -1;
        expect_refused_solve(solver, "returned 7");
        failing_call = -1;
        pipestab_destroy(solver);
    }
}

TEST(bad_input_on_one_rank_is_everyones_error)
{
    const bool guilty = rank == ranks - 1;
    pipestab *solver = make_solver("pipe-bicgstab", "ilu");
    make_problem(5, 4, 0);
    expect_refused_solve(solver, "no matrix");
    assert_int_equal(set_rows(solver), 0);
    p.column[3] = guilty ? p.total : p.column[3];
    expect_refusal(solver, set_rows(solver), "out of range");
    p.value[2] = guilty ? NAN : p.value[2];
    expect_refusal(solver, pipestab_update_values(solver, p.value), "values[2] is not finite");
    expect_refusal(solver, pipestab_set(solver, "tol", guilty ? "tiny" : "1e-3"),
                   "option tol 'tiny'");
    expect_refusal(solver, pipestab_set(solver, "colour", "red"), "no option 'colour'");
    expect_refusal(solver, pipestab_get(solver, "colour", &(double){0}), "'colour'");
    if (ranks > 1)
        expect_refusal(solver, pipestab_set(solver, "method", guilty ? "cg" : "bicgstab"),
                       "different values");
    expect_refusal(
        solver,
        pipestab_set_stencil(solver, p.grid, (int64_t[3]){0}, (int64_t[]){1, 1, 1}, p.weight),
        "of the grid's 437 points");
    if (ranks > 1) /* as many points as the grid has, but the same ones twice */
        expect_refusal(solver,
                       pipestab_set_stencil(solver, p.grid, (int64_t[3]){0},
                                            (int64_t[]){rank ? 1 : NX - ranks + 1, NY, 1},
                                            p.weight),
                       "overlap");
    p.b[0] = guilty ? INFINITY : p.b[0];
    expect_refused_solve(solver, "b is not finite");

    make_problem(5, 4, 0);
    solve_and_check(solver); /* none of that has harmed the matrix */
    assert_int_equal(pipestab_set(solver, "max-iterations", "1"), 0);
    memset(p.x, 0, sizeof p.x);
    assert_int_equal(pipestab_solve(solver, p.b, p.x), 1);
    assert_string_equal(pipestab_text(solver, "status"), "max_iterations");
    make_problem(5, 4, 100);
    assert_int_equal(set_rows(solver), 0);
    expect_refused_solve(solver, "zero pivot in row");
    pipestab_destroy(solver);
}

TEST(memory_may_run_out_at_any_point_on_one_rank)
{
    make_problem(5, 4, 100);
    int status = 2, refusals = 0;
    for (long granted = 0; status == 2; granted += ranks > 1 ? 3 : 1) {
        pipestab *solver = make_solver("lag-bicgstab", "ilut");
        refuse_from = rank == ranks - 1 ? allocations + granted : -1;
        p.x[0] = 3;
        status = set_rows(solver);
        status = status ? status : pipestab_solve(solver, p.b, p.x);
        refuse_from = -1;
        if (status) {
            expect_refusal(solver, status, "memory");
            assert_near(p.x[0], 3, 0, "x");
            refusals++;
        }
        if (granted % 5 == 0) { /* and the solver can still be used */
            assert_int_equal(set_rows(solver), 0);
            solve_and_check(solver);
        }
        pipestab_destroy(solver);
    }
    assert_true(refusals > 20);
}

static double processor_seconds(void)
{
    return (double)clock() / CLOCKS_PER_SEC;
}

TEST(it_is_a_good_guest)
{
    cpu_set_t before, after;
    sched_getaffinity(0, sizeof before, &before);
    size_t variables = 0;
    while (environ[variables])
        variables++;
    pipestab *solver = make_solver("lag-bicgstab", "none");
    assert_int_equal(pipestab_set(solver, "threads", "1"), 0);
    assert_int_equal(pipestab_set(solver, "latency", "1us"), 0);
    make_problem(5, 4, 0);
    assert_int_equal(set_rows(solver), 0);
    solve_and_check(solver);

    int level;
    MPI_Query_thread(&level);
    assert_string_equal(pipestab_text(solver, "progress"),
                        level >= MPI_THREAD_SERIALIZED ? "thread" : "poll");
    sched_getaffinity(0, sizeof after, &after);
    assert_true(CPU_EQUAL(&before, &after));
    assert_true(variables == 0 || (environ[variables - 1] && !environ[variables]));
    usleep(300000); /* for the OpenMP runtime's own threads, from the tests before */
    const double idle = processor_seconds();
    usleep(300000);
    assert_true(processor_seconds() - idle < 0.05);
    pipestab_destroy(solver);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(new_values_and_a_new_b_allocate_nothing),
        cmocka_unit_test(stencils_on_the_callers_boxes),
        cmocka_unit_test(the_callers_own_preconditioner),
        cmocka_unit_test(bad_input_on_one_rank_is_everyones_error),
        cmocka_unit_test(memory_may_run_out_at_any_point_on_one_rank),
        cmocka_unit_test(it_is_a_good_guest)};
    pipestab *early;
    if (pipestab_create(MPI_COMM_WORLD, &early) != 2 || early)
        return 1;
    MPI_Init_thread(&argc, &argv, argc > 1 ? MPI_THREAD_FUNNELED : MPI_THREAD_SERIALIZED,
                    &(int){0});
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    const int failures = cmocka_run_group_tests(tests, NULL, NULL);
    MPI_Finalize();
    return failures;
}
