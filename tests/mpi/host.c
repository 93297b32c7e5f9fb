/* libpipestab inside a program with demands of its own, which it must leave as it found it. */
#include "app/api/pipestab.h"

#include "tests/support.h"

#include <dlfcn.h>
#include <fenv.h>
#include <math.h>
#include <omp.h>
#include <sched.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>

enum { SIDE = 40, LARGE_SIDE = 260, MOST = LARGE_SIDE * LARGE_SIDE };
static const char *const METHODS[] = {"bicgstab", "pipe-bicgstab", "lag-bicgstab", "cg", "pipe-cg"};
static int rank, ranks;

/* MPI's profiling interface lets the test count the library's collectives, and refuse it a
 * communicator. */
static long collectives, exchanges;
static bool refuses_communicators;

int MPI_Allreduce(const void *in, void *out, int count, MPI_Datatype type, MPI_Op op, MPI_Comm comm)
{
    collectives++;
    return PMPI_Allreduce(in, out, count, type, op, comm);
}

int MPI_Iallreduce(const void *in, void *out, int count, MPI_Datatype type, MPI_Op op,
                   MPI_Comm comm, MPI_Request *request)
{
    collectives++;
    return PMPI_Iallreduce(in, out, count, type, op, comm, request);
}

int MPI_Alltoallv(const void *in, const int *counts, const int *starts, MPI_Datatype type,
                  void *out, const int *out_counts, const int *out_starts, MPI_Datatype out_type,
                  MPI_Comm comm)
{
    exchanges++;
    return PMPI_Alltoallv(in, counts, starts, type, out, out_counts, out_starts, out_type, comm);
}

int MPI_Comm_dup(MPI_Comm comm, MPI_Comm *copy)
{
    if (!refuses_communicators)
        return PMPI_Comm_dup(comm, copy);
    MPI_Comm_call_errhandler(comm, MPI_ERR_INTERN);
    return MPI_ERR_INTERN;
}

/* These two stand before the libraries' own, to count loads of the topology and changes of a mask
 * during them. */
static int loads, binds_while_loading;
static bool is_loading;

int hwloc_topology_load(void *topology)
{
    loads++;
    is_loading = true;
    const int status = ((int (*)(void *))dlsym(RTLD_NEXT, "hwloc_topology_load"))(topology);
    is_loading = false;
    return status;
}

// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): libc's are reserved.
int sched_setaffinity(pid_t thread, size_t bytes, const cpu_set_t *mask)
{
    binds_while_loading += is_loading;
    return ((int (*)(pid_t, size_t, const cpu_set_t *))dlsym(RTLD_NEXT, "sched_setaffinity"))(
        thread, bytes, mask);
}

/* A system as stored rows. */
static struct {
    int64_t side, first, rows, start[MOST + 1], column[5 * MOST];
    double value[5 * MOST], b[MOST], x[MOST];
} p;

static void make_rows(MPI_Comm comm, int64_t side, const double weight[5])
{
    int part, parts;
    MPI_Comm_rank(comm, &part);
    MPI_Comm_size(comm, &parts);
    const int64_t total = side * side;
    p.side = side;
    p.first = total * part / parts;
    p.rows = total * (part + 1) / parts - p.first;
    for (int64_t i = 0, j = 0; i < p.rows; p.start[++i] = j) {
        const int64_t point = p.first + i, x = point % side, y = point / side;
        const int64_t steps[5] = {0, -(x != 0), x != side - 1, y != 0 ? -side : 0,
                                  y != side - 1 ? side : 0};
        for (int k = 0; k < 5; k++)
            if (k == 0 || steps[k]) {
                p.column[j] = point + steps[k];
                p.value[j++] = weight[k];
            }
        p.b[i] = 1 + sin((double)(p.first + i));
    }
}

static const double LAPLACIAN[5] = {4, -1, -1, -1, -1}, IDENTITY[5] = {1};

static pipestab *make_solver(MPI_Comm comm, const char *method, const char *precond)
{
    pipestab *solver;
    assert_int_equal(pipestab_create(comm, &solver), 0);
    assert_int_equal(pipestab_set(solver, "method", method), 0);
    assert_int_equal(pipestab_set(solver, "precond", precond), 0);
    assert_int_equal(pipestab_set(solver, "tol", "  1.0000E-08 "), 0);
    assert_int_equal(pipestab_set(solver, "threads", ranks > 1 ? "1" : "2"), 0);
    assert_int_equal(pipestab_set_csr(solver, p.rows, p.start, p.column, p.value), 0);
    return solver;
}

static double field(const pipestab *solver, const char *name)
{
    double value;
    assert_int_equal(pipestab_get(solver, name, &value), 0);
    return value;
}

static int solve_from_zero(pipestab *solver)
{
    memset(p.x, 0, (size_t)p.rows * sizeof *p.x);
    return pipestab_solve(solver, p.b, p.x);
}

static double iterations_of(pipestab *solver)
{
    if (solve_from_zero(solver))
        fail_msg("%s", pipestab_message(solver));
    assert_true(field(solver, "true_residual") <= 1e-8);
    return field(solver, "iterations");
}

TEST(traps_and_rounding_stay_as_the_host_set_them)
{
    const int traps = FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW;
    for (size_t round = 0; round < 2 * COUNT(METHODS); round++) {
        make_rows(MPI_COMM_WORLD, SIDE, round % 2 ? IDENTITY : LAPLACIAN);
        feclearexcept(FE_ALL_EXCEPT);
        feenableexcept(traps);
        const int enabled = fegetexcept(); /* Some processors cannot trap. */
        fesetround(FE_UPWARD);
        pipestab *solver = make_solver(MPI_COMM_WORLD, METHODS[round / 2], "none");
        assert_int_equal(pipestab_set(solver, "tol", "1e999"), 2);
        iterations_of(solver);
        assert_int_equal(pipestab_solve(solver, p.b, p.x), 0);
        field(solver, "seconds_per_iteration");
        pipestab_destroy(solver);
        assert_int_equal(fetestexcept(traps), 0);

        int threads_as_set = 0;
#pragma omp parallel num_threads(ranks > 1 ? 1 : 2) reduction(+ : threads_as_set)
        threads_as_set += fegetexcept() == enabled && fegetround() == FE_UPWARD;
        assert_int_equal(threads_as_set, ranks > 1 ? 1 : 2);
    }
#pragma omp parallel num_threads(2)
    fesetenv(FE_DFL_ENV);
}

static int count_cpus(void *context, const double *in, double *out)
{
    cpu_set_t mask;
    sched_getaffinity(0, sizeof mask, &mask);
    *(int *)context = CPU_COUNT(&mask);
    memcpy(out, in, (size_t)p.rows * sizeof *out);
    return 0;
}

TEST(solvers_that_cannot_see_each_other_do_not_pin)
{
    int before, during = 0;
    make_rows(MPI_COMM_SELF, SIDE, LAPLACIAN);
    count_cpus(&before, p.b, p.x);
    pipestab *solver = make_solver(MPI_COMM_SELF, "bicgstab", "none");
    assert_int_equal(pipestab_set(solver, "threads", "1"), 0);
    assert_int_equal(pipestab_set_preconditioner(solver, count_cpus, NULL, &during), 0);
    iterations_of(solver);
    assert_int_equal(during, before);
    pipestab_destroy(solver);
}

TEST(a_solve_inside_a_parallel_region_makes_do_with_one_thread)
{
    make_rows(MPI_COMM_WORLD, SIDE, LAPLACIAN);
    pipestab *solver = make_solver(MPI_COMM_WORLD, "pipe-bicgstab", "ilu");
    assert_int_equal(pipestab_set(solver, "threads", "2"), 0);
    iterations_of(solver);
    int status = -1;
#pragma omp parallel num_threads(2)
#pragma omp master
    status = solve_from_zero(solver);
    assert_int_equal(status, 0);
    assert_near(field(solver, "threads"), 1, 0, "threads");
    assert_non_null(strstr(pipestab_text(solver, "notes"), "fewer threads"));
    iterations_of(solver);
    assert_near(field(solver, "threads"), 2, 0, "threads");
    pipestab_destroy(solver);
}

TEST(new_values_renew_factors_and_facts)
{
    make_rows(MPI_COMM_WORLD, SIDE, (double[]){2.00002, -1, -1, -1e-5, -1e-5});
    pipestab *solver = make_solver(MPI_COMM_WORLD, "pipe-bicgstab", "ilut");
    iterations_of(solver);
    make_rows(MPI_COMM_WORLD, SIDE, (double[]){2.00002, -1e-5, -1e-5, -1, -1});
    pipestab *fresh = make_solver(MPI_COMM_WORLD, "pipe-bicgstab", "ilut");
    assert_int_equal(pipestab_update_values(solver, p.value), 0);
    assert_near(iterations_of(solver), iterations_of(fresh), 0, "iterations");
    pipestab_destroy(fresh);
    pipestab_destroy(solver);

    const double unsymmetric[5] = {4, -1.2, -0.8, -1, -1},
                 cancelled[5] = {2, -1, -1, 3e-18, -3e-18};
    make_rows(MPI_COMM_WORLD, SIDE, unsymmetric);
    solver = make_solver(MPI_COMM_WORLD, "cg", "icc");
    for (int round = 0; round < 4; round++) {
        assert_int_equal(solve_from_zero(solver), round % 2 ? 0 : 2);
        make_rows(MPI_COMM_WORLD, SIDE, round % 2 ? unsymmetric : round ? cancelled : LAPLACIAN);
        assert_int_equal(pipestab_update_values(solver, p.value), 0);
    }
    pipestab_destroy(solver);
}

TEST(time_steps_can_ask_for_progress)
{
    static const char *const requests[][2] = {{"relative-to", "guess"}, {"min-iterations", "3"}};
    for (size_t round = 0; round < COUNT(METHODS) * 2; round++) {
        make_rows(MPI_COMM_WORLD, SIDE, LAPLACIAN);
        pipestab *solver = make_solver(MPI_COMM_WORLD, METHODS[round / 2], "jacobi");
        iterations_of(solver);
        assert_int_equal(pipestab_set(solver, "tol", "1e-3"), 0);
        for (int64_t i = 0; i < p.rows; i++)
            p.b[i] *= 1 + 1e-5;
        assert_int_equal(pipestab_solve(solver, p.b, p.x), 0);
        assert_near(field(solver, "iterations"), 0, 0, "iterations");
        assert_int_equal(pipestab_set(solver, requests[round % 2][0], requests[round % 2][1]), 0);
        assert_int_equal(pipestab_solve(solver, p.b, p.x), 0);
        if (round % 2)
            assert_near(field(solver, "iterations"), 3, 0, "iterations");
        else
            assert_near(field(solver, "true_residual"), 5e-9, 5.1e-9, "residual");
        pipestab_destroy(solver);
    }
}

static int solve_loosely(void *context, const double *in, double *out)
{
    memset(out, 0, (size_t)p.rows * sizeof *out);
    return pipestab_solve(context, in, out);
}

TEST(a_preconditioner_that_is_not_linear_gets_a_warning)
{
    make_rows(MPI_COMM_WORLD, SIDE, LAPLACIAN);
    pipestab *inner = make_solver(MPI_COMM_WORLD, "bicgstab", "none"),
             *outer = make_solver(MPI_COMM_WORLD, "pipe-bicgstab", "none");
    assert_int_equal(pipestab_set(inner, "tol", "0.3"), 0);
    assert_int_equal(pipestab_set(outer, "threads", "1"), 0);
    assert_int_equal(pipestab_set(outer, "max-iterations", "25"), 0);
    assert_int_equal(pipestab_set_preconditioner(outer, solve_loosely, NULL, inner), 0);
    assert_true(solve_from_zero(outer) < 2);
    assert_non_null(strstr(pipestab_text(outer, "warning"), "not linear"));
    assert_non_null(strstr(pipestab_text(outer, "warning"), "method bicgstab"));
    assert_int_equal(pipestab_set_preconditioner(outer, count_cpus, NULL, &(int){0}), 0);
    assert_int_equal(solve_from_zero(outer), 1);
    assert_string_equal(pipestab_text(outer, "warning"), "");
    pipestab_destroy(outer);
    pipestab_destroy(inner);
}

static void on_signal(int number, siginfo_t *information, void *context)
{
    (void)number, (void)information, (void)context;
}

// NOLINTBEGIN(cert-msc*): the host's use of rand() is what is tested.
/* A binary tree on rank 0. Every band order gives it a large halo, so only METIS can divide it. */
static void make_tree(void)
{
    p.rows = rank == 0 ? MOST : 0;
    for (int64_t i = 0, j = 0; i < p.rows; p.start[++i] = j) {
        const int64_t columns[4] = {i, i > 0 ? (i - 1) / 2 : MOST, 2 * i + 1, 2 * i + 2};
        for (int k = 0; k < 4; k++)
            if (columns[k] < MOST) {
                p.column[j] = columns[k];
                p.value[j++] = k == 0 ? 8 : -1;
            }
        p.b[i] = 1 + sin((double)i);
    }
}

TEST(partitioning_leaves_rand_and_signal_handlers_alone)
{
    struct sigaction wanted = {.sa_sigaction = on_signal, .sa_flags = SA_SIGINFO}, before, after;
    make_tree();
    pipestab *solver = make_solver(MPI_COMM_WORLD, "bicgstab", "none");
    srand(7);
    const int expected = rand();
    srand(7);
    sigaction(SIGTERM, &wanted, &before);
    iterations_of(solver);
    sigaction(SIGTERM, &before, &after);
    assert_true(ranks == 1 || strstr(pipestab_text(solver, "notes"), "METIS"));
    assert_true(after.sa_sigaction == on_signal && after.sa_flags & SA_SIGINFO);
    assert_int_equal(rand(), expected);
    pipestab_destroy(solver);
}
// NOLINTEND(cert-msc*)

TEST(running_out_of_communicators_is_status_2)
{
    pipestab *solver;
    MPI_Errhandler handler;
    refuses_communicators = true;
    assert_int_equal(pipestab_create(MPI_COMM_WORLD, &solver), 2);
    refuses_communicators = false;
    assert_non_null(strstr(pipestab_message(solver), "communicators"));
    MPI_Comm_get_errhandler(MPI_COMM_WORLD, &handler);
    assert_true(handler == MPI_ERRORS_ARE_FATAL);
}

TEST(a_repeated_solve_makes_four_collectives_besides_its_iterations)
{
    static const int each_iteration[] = {3, 2};
    int cpus;
    const double weights[27] = {[10] = -1, [12] = -1, [13] = 8, [14] = -1, [16] = -1};
    for (int round = 0; round < 4; round++) {
        make_rows(MPI_COMM_WORLD, 42, (double[]){8, -1, -1, -1, -1});
        pipestab *solver = make_solver(MPI_COMM_WORLD, METHODS[round % 2], "jacobi");
        assert_int_equal(pipestab_set(solver, "replace", "none"), 0);
        if (round >= 2) { /* The boxes are in reverse order of the ranks. */
            const int64_t width = 42 / ranks;
            assert_int_equal(pipestab_set_stencil(solver, (int64_t[]){42, 42, 1},
                                                  (int64_t[]){width * (ranks - 1 - rank), 0, 0},
                                                  (int64_t[]){width, 42, 1}, weights),
                             0);
            assert_int_equal(pipestab_set_preconditioner(solver, count_cpus, NULL, &cpus), 0);
        }
        iterations_of(solver);
        collectives = exchanges = 0;
        const double iterations = iterations_of(solver);
        assert_in_range(collectives, 1, each_iteration[round % 2] * iterations + 4);
        assert_int_equal(exchanges, 0);
        pipestab_destroy(solver);
    }
}

TEST(only_a_solver_that_pins_loads_the_topology_and_only_once)
{
    make_rows(MPI_COMM_WORLD, SIDE, LAPLACIAN);
    for (int pins = 0; pins < 2; pins++) {
        loads = binds_while_loading = 0;
        pipestab *solver = make_solver(MPI_COMM_WORLD, "bicgstab", "none");
        assert_int_equal(pipestab_set(solver, "pin", pins ? "auto" : "none"), 0);
        iterations_of(solver);
        assert_int_equal(pipestab_set(solver, "method", "cg"), 0);
        iterations_of(solver);
        assert_int_equal(loads, pins);
        assert_int_equal(binds_while_loading, 0);
        pipestab_destroy(solver);
    }
}

TEST(unseen_ranks_under_slurm_get_their_cores)
{
    if (ranks == 1)
        skip();
    unsetenv("OMPI_COMM_WORLD_LOCAL_SIZE");
    unsetenv("MPI_LOCALNRANKS");
    setenv("SLURM_STEP_TASKS_PER_NODE", "1(x2),4096,1", 1);
    make_rows(MPI_COMM_SELF, SIDE, LAPLACIAN);
    for (int is_full = 0; is_full < 2; is_full++) {
        setenv("SLURM_NODEID", is_full ? "2" : "1", 1);
        pipestab *solver = make_solver(MPI_COMM_SELF, "bicgstab", "none");
        iterations_of(solver);
        assert_int_equal(field(solver, "oversubscribed"), is_full);
        pipestab_destroy(solver);
    }
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(traps_and_rounding_stay_as_the_host_set_them),
        cmocka_unit_test(solvers_that_cannot_see_each_other_do_not_pin),
        cmocka_unit_test(a_solve_inside_a_parallel_region_makes_do_with_one_thread),
        cmocka_unit_test(new_values_renew_factors_and_facts),
        cmocka_unit_test(time_steps_can_ask_for_progress),
        cmocka_unit_test(a_preconditioner_that_is_not_linear_gets_a_warning),
        cmocka_unit_test(partitioning_leaves_rand_and_signal_handlers_alone),
        cmocka_unit_test(running_out_of_communicators_is_status_2),
        cmocka_unit_test(a_repeated_solve_makes_four_collectives_besides_its_iterations),
        cmocka_unit_test(only_a_solver_that_pins_loads_the_topology_and_only_once),
        cmocka_unit_test(unseen_ranks_under_slurm_get_their_cores)};
    MPI_Init_thread(&argc, &argv, MPI_THREAD_SERIALIZED, &(int){0});
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    const int failures = cmocka_run_group_tests(tests, NULL, NULL);
    MPI_Finalize();
    return failures;
}
