/* Varying coefficients and multigrid through the library, on seeded random grids. Every rank holds
 * the whole system, and checks the library's x against a plain product and a plain cycle. */
#include <mpi.h>
#include <string.h>

#include "app/api/pipestab.h"
#include "tests/reference_cycle.h"
#include "tests/support.h"

static int rank, ranks;

struct system {
    struct reference_level a;
    int64_t grid[3], first[3], size[3]; /* the last two describe this rank's box */
    int periodic[3], count, *cell;      /* the cell of each entry in the box */
    double *b, *x;                      /* whole vectors */
};

struct traits {
    bool has_flow, has_solids, is_singular;
    const int64_t *least_grid; /* or NULL, for one of several small shapes */
    bool keeps_boxes; /* no axis is so strong, and no box so thin, that the library divides the grid
                         anew */
};

/* The library keeps such boxes as they are, since they are as even as its own. */
static void divide_grid(struct system *s, struct traits traits, uint64_t *seed)
{
    int parts[3] = {1, 1, 1};
    for (int left = ranks, factor = 2; left > 1; factor += left % factor != 0)
        if (left % factor == 0) {
            const size_t axis = random_below(seed, s->grid[2] > 8 ? 3 : 2);
            parts[traits.keeps_boxes && s->grid[axis] < 8 ? 1 : axis] *= factor;
            left /= factor;
        }
    for (int axis = 0, rest = rank; axis < 3; rest /= parts[axis++]) {
        s->size[axis] = (s->grid[axis] + parts[axis] - 1) / parts[axis];
        s->first[axis] = s->size[axis] * (rest % parts[axis]);
        s->a.size[axis] = (int)(s->grid[axis] = s->size[axis] * parts[axis]);
        for (int at = 0; at < s->a.size[axis]; at++)
            s->a.box[axis][at] = at / (int)s->size[axis];
        s->periodic[axis] = !random_below(seed, 3);
        s->a.periodic[axis] = s->periodic[axis];
    }
    s->a.cells = s->a.size[0] * s->a.size[1] * s->a.size[2];
    s->cell = zeros((size_t)s->a.cells, sizeof(int));
    for (int64_t z = s->first[2]; z < s->first[2] + s->size[2]; z++)
        for (int64_t y = s->first[1]; y < s->first[1] + s->size[1]; y++)
            for (int64_t x = s->first[0]; x < s->first[0] + s->size[0]; x++)
                s->cell[s->count++] = (int)(x + s->grid[0] * (y + s->grid[1] * z));
}

static void fill_row(struct system *s, struct traits traits, const double along[3], const double *k,
                     int i)
{
    s->a.row_sum[i] = k[i] == 0 ? 1 : traits.is_singular ? 0 : 1e-3;
    for (int d = 0; d < 6; d++) {
        const int j = reference_neighbour(&s->a, i, d);
        const double flow = traits.has_flow && d % 2 == 0 ? 0.3 : 0;
        s->a.to[i][d] =
            j < 0 || k[i] == 0 ? 0 : along[d / 2] * 2 * k[i] * k[j] / (k[i] + k[j]) + flow;
        s->a.row_sum[i] += j < 0 && d < 2 && !traits.is_singular ? 2 * k[i] : 0;
    }
}

static void draw_values(struct system *s, struct traits traits, uint64_t *seed)
{
    const double strong = traits.keeps_boxes ? 4 : 20, weak = traits.keeps_boxes ? 0.7 : 0.05;
    const double along[3] = {1, random_below(seed, 3) ? 1 : strong,
                             random_below(seed, 3) ? 1 : weak};
    double *k = zeros((size_t)s->a.cells, sizeof *k), mean = 0;
    for (int i = 0; i < s->a.cells; i++)
        k[i] = traits.has_solids && !random_below(seed, 30) ? 0 : exp(random_real(seed));
    for (int i = 0; i < s->a.cells; i++) {
        fill_row(s, traits, along, k, i);
        mean += (s->b[i] = 1 + random_real(seed)) / s->a.cells;
    }
    for (int i = 0; traits.is_singular && i < s->a.cells; i++)
        s->b[i] -= mean;
}

static struct system draw_system(struct traits traits, uint64_t *seed)
{
    static const int64_t least[][3] = {
        {50, 60, 1}, {17, 18, 20}, {40, 50, 2}, {1, 60, 70}, {3, 2, 1}};
    const int64_t *shape =
        traits.least_grid ? traits.least_grid : least[random_below(seed, COUNT(least))];
    struct system s = {0};
    for (int axis = 0; axis < 3; axis++)
        s.grid[axis] = shape[axis] + (int64_t)random_below(seed, (size_t)shape[axis] / 2);
    divide_grid(&s, traits, seed);
    s.a.to = zeros((size_t)s.a.cells, sizeof *s.a.to);
    s.a.row_sum = zeros((size_t)s.a.cells, sizeof(double));
    s.b = zeros((size_t)s.a.cells, sizeof(double));
    s.x = zeros((size_t)s.a.cells, sizeof(double));
    draw_values(&s, traits, seed);
    return s;
}

/* A coefficient that points out of the grid must be ignored, so it is NaN here. */
static double *list_coefficients(const struct system *s)
{
    double(*values)[7] = zeros((size_t)s->count + 1, sizeof *values);
    for (int entry = 0; entry < s->count; entry++) {
        const int i = s->cell[entry];
        values[entry][0] = s->a.row_sum[i];
        for (int d = 0; d < 6; d++) {
            values[entry][0] += s->a.to[i][d];
            values[entry][1 + d] =
                reference_neighbour(&s->a, i, d) < 0 && !s->periodic[d / 2] ? NAN : -s->a.to[i][d];
        }
    }
    return *values;
}

static int pass_system(pipestab *solver, const struct system *s, const double *values)
{
    return pipestab_set_coefficients(solver, s->grid, s->first, s->size, s->periodic, 7, values);
}

static void set(pipestab *solver, const char *option, const char *value)
{
    assert_int_equal(pipestab_set(solver, option, value), 0);
}

static pipestab *create_solver(const struct system *s, const char *threads)
{
    pipestab *solver;
    assert_int_equal(pipestab_create(MPI_COMM_WORLD, &solver), 0);
    set(solver, "threads", threads);
    set(solver, "precond", "mg");
    set(solver, "tol", "1e-9");
    assert_int_equal(pass_system(solver, s, list_coefficients(s)), 0);
    return solver;
}

/* Leaves the whole x on every rank, and returns the iterations. */
static double solve(pipestab *solver, const struct system *s)
{
    double *b = zeros((size_t)s->count + 1, sizeof *b), *x = zeros((size_t)s->count + 1, sizeof *x),
           iterations;
    for (int entry = 0; entry < s->count; entry++)
        b[entry] = s->b[s->cell[entry]];
    if (pipestab_solve(solver, b, x) != 0)
        fail_msg("%d x %d x %d, %s: %s", s->a.size[0], s->a.size[1], s->a.size[2],
                 pipestab_text(solver, "method"), pipestab_message(solver));
    memset(s->x, 0, (size_t)s->a.cells * sizeof *x);
    for (int entry = 0; entry < s->count; entry++)
        s->x[s->cell[entry]] = x[entry];
    MPI_Allreduce(MPI_IN_PLACE, s->x, s->a.cells, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
    assert_int_equal(pipestab_get(solver, "iterations", &iterations), 0);
    return iterations;
}

static double dot(const struct system *s, const double *u, const double *v)
{
    double sum = 0;
    for (int i = 0; i < s->a.cells; i++)
        sum += u[i] * v[i];
    return sum;
}

static void assert_close(const struct system *s, const double *got, const double *expected,
                         double tolerance)
{
    double squares = 0;
    for (int i = 0; i < s->a.cells; i++)
        squares += (got[i] - expected[i]) * (got[i] - expected[i]);
    assert_near(sqrt(squares / dot(s, expected, expected)), 0, tolerance, "relative difference");
}

static void assert_solved(const struct system *s)
{
    double *product = zeros((size_t)s->a.cells, sizeof *product);
    reference_multiply(&s->a, s->x, product);
    assert_close(s, product, s->b, 1.1e-9);
}

/* Computes out = M \ in by the plain cycle, and returns A out. */
static double *precondition_and_multiply(const struct system *s, const double *in, double *out)
{
    double *product = zeros((size_t)s->a.cells, sizeof *product);
    reference_cycle(&s->a, in, out);
    reference_multiply(&s->a, out, product);
    return product;
}

/* Two iterations of BiCGStab. In both, the lagged method takes the omega that is best for b. */
static double *reference_iterate(struct system *s, bool lags)
{
    const size_t n = (size_t)s->a.cells;
    double *x = zeros(n, sizeof *x), *g = zeros(n, sizeof *x), *u = zeros(n, sizeof *x);
    double *r = memcpy(zeros(n, sizeof *x), s->b, n * sizeof *x),
           *p = memcpy(zeros(n, sizeof *x), s->b, n * sizeof *x);
    double omega = 0;
    for (int iteration = 0; iteration < 2; iteration++) {
        const double *v = precondition_and_multiply(s, p, g);
        const double rho = dot(s, s->b, r), alpha = rho / dot(s, s->b, v);
        for (size_t i = 0; i < n; i++)
            r[i] -= alpha * v[i];
        const double *y = precondition_and_multiply(s, r, u);
        if (!lags || iteration == 0)
            omega = lags ? dot(s, s->b, v) / dot(s, v, v) : dot(s, r, y) / dot(s, y, y);
        for (size_t i = 0; i < n; i++) {
            x[i] += alpha * g[i] + omega * u[i];
            r[i] -= omega * y[i];
        }
        const double beta = alpha / omega * dot(s, s->b, r) / rho;
        for (size_t i = 0; i < n; i++)
            p[i] = r[i] + beta * (p[i] - omega * v[i]);
    }
    return x;
}

/* The distance of x's residual from that of the library's x, relative to the latter. */
static double residual_distance(const struct system *s, const double *x)
{
    double *ours = zeros((size_t)s->a.cells, sizeof *x),
           *plain = zeros((size_t)s->a.cells, sizeof *x);
    reference_multiply(&s->a, s->x, ours);
    reference_multiply(&s->a, x, plain);
    for (int i = 0; i < s->a.cells; i++) {
        plain[i] -= ours[i];
        ours[i] -= s->b[i];
    }
    return sqrt(dot(s, plain, plain) / dot(s, ours, ours));
}

/* Two iterations bring x so near the solution that any cycle would pass, so the residuals are
 * compared too. Those of the cycle for one thread on one node differ by more than 0.03. */
static void compare_with_plain_cycle(struct system *s, uint64_t round, int threads,
                                     bool over_network)
{
    const char *const methods[] = {"bicgstab", "pipe-bicgstab", "lag-bicgstab"};
    pipestab *solver = create_solver(s, threads == 2 ? "2" : "1");
    s->a.threads = threads;
    reference_build(&s->a, ranks, over_network);
    set(solver, "iterations", "2");
    set(solver, "method", methods[round % 3]);
    if (over_network)
        set(solver, "halo-latency", "1us");
    solve(solver, s);
    const double *expected = reference_iterate(s, round % 3 == 2);
    assert_close(s, s->x, expected, 1e-5);
    assert_near(residual_distance(s, expected), 0, 1e-4, "residual");
    reference_release(&s->a);
    pipestab_destroy(solver);
    pool_release(&test_pool);
}

/* Pipelining needs a linear cycle, and lagging needs its exact transpose. */
TEST(the_iterates_are_those_of_the_plain_cycle)
{
    for (uint64_t round = 0, seed = 1; round < 24; round++) {
        struct system s =
            draw_system((struct traits){round & 1, round & 2, .keeps_boxes = true}, &seed);
        compare_with_plain_cycle(&s, round, 1, false);
    }
}

/* Two threads cut a flat grid along y, and an upright one along z. */
TEST(threads_make_the_plain_cycle_too)
{
    static const int64_t grids[][3] = {{180, 190, 1}, {180, 2, 95}};
    if (ranks > 1)
        skip();
    for (uint64_t round = 0, seed = 2; round < 12; round++) {
        struct system s =
            draw_system((struct traits){round & 1, round & 2, .least_grid = grids[round / 6],
                                        .keeps_boxes = true},
                        &seed);
        compare_with_plain_cycle(&s, round, 2, false);
    }
}

/* With an emulated halo latency, each rank counts as a node. One level of the first grid spans the
 * network, and two of the second, which takes too long for the plain cycle on many ranks. */
TEST(nodes_make_the_plain_cycle_too)
{
    static const int64_t grids[][3] = {{180, 190, 1}, {364, 364, 1}};
    if (ranks == 1)
        skip();
    for (uint64_t round = 0, seed = 2; round < (ranks == 3 ? 6 : 3); round++) {
        struct system s =
            draw_system((struct traits){round & 1, round & 2, .least_grid = grids[round / 3],
                                        .keeps_boxes = true},
                        &seed);
        compare_with_plain_cycle(&s, round, 1, true);
    }
}

TEST(every_method_solves_periodic_masked_and_singular_systems)
{
    const char *const methods[] = {"bicgstab", "pipe-bicgstab", "lag-bicgstab", "cg", "pipe-cg"};
    const struct traits kinds[] = {
        {0}, {.has_solids = true}, {.is_singular = true}, {.has_flow = true, .has_solids = true}};
    for (uint64_t round = 0, seed = 3; round < 16; round++) {
        const struct traits traits = kinds[round % COUNT(kinds)];
        struct system s = draw_system(traits, &seed);
        pipestab *solver = create_solver(&s, round / COUNT(kinds) % 2 ? "2" : "1");
        for (size_t m = 0; m < (traits.has_flow ? 3 : COUNT(methods)); m++) {
            set(solver, "method", methods[m]);
            assert_in_range(solve(solver, &s), 1, m < 3 ? 20 : 35);
            assert_solved(&s);
        }
        pipestab_destroy(solver);
        pool_release(&test_pool);
    }
}

TEST(the_other_preconditioners_take_varying_coefficients)
{
    const char *const preconditioners[] = {"none", "jacobi", "icc", "ilu", "ilut", "auto"};
    for (uint64_t round = 0, seed = 4; round < COUNT(preconditioners); round++) {
        struct system s =
            draw_system((struct traits){.has_flow = round % 2, .has_solids = true}, &seed);
        pipestab *solver = create_solver(&s, ranks > 1 ? "1" : "2");
        set(solver, "precond", preconditioners[round]);
        solve(solver, &s);
        assert_solved(&s);
        pipestab_destroy(solver);
        pool_release(&test_pool);
    }
}

TEST(ranks_may_have_no_points)
{
    for (uint64_t round = 0, seed = 5; round < 6; round++) {
        struct system s = draw_system((struct traits){.has_flow = true, .has_solids = true}, &seed);
        s.count = rank == ranks - 1 ? s.a.cells : 0;
        for (int axis = 0; axis < 3; axis++) {
            s.first[axis] = 0;
            s.size[axis] = s.count ? s.grid[axis] : 0;
        }
        for (int i = 0; i < s.count; i++)
            s.cell[i] = i;
        pipestab *solver = create_solver(&s, "1");
        assert_in_range(solve(solver, &s), 1, 20);
        assert_solved(&s);
        pipestab_destroy(solver);
        pool_release(&test_pool);
    }
}

TEST(new_values_renew_the_levels)
{
    uint64_t seed = 6;
    struct system s = draw_system((struct traits){0}, &seed);
    pipestab *solver = create_solver(&s, "2");
    for (int round = 0; round < 6; round++) {
        draw_values(&s, (struct traits){.has_flow = round & 1, .has_solids = round & 2}, &seed);
        assert_int_equal(pipestab_update_values(solver, list_coefficients(&s)), 0);
        assert_in_range(solve(solver, &s), 1, 20);
        assert_solved(&s);
    }
    pipestab_destroy(solver);
    pool_release(&test_pool);
}

static void assert_refused(const pipestab *solver, int status, const char *cause)
{
    assert_int_equal(status, 2);
    if (!strstr(pipestab_message(solver), cause))
        fail_msg("\"%s\" lacks \"%s\"", pipestab_message(solver), cause);
}

TEST(bad_input_is_named_and_leaves_the_matrix)
{
    uint64_t seed = 7;
    struct system s = draw_system((struct traits){0}, &seed), spoilt = s;
    pipestab *solver = create_solver(&s, "1");
    double *values = list_coefficients(&s);
    spoilt.size[1] -= rank == 0;
    assert_refused(solver, pass_system(solver, &spoilt, values), "boxes hold");
    spoilt = s;
    memset(spoilt.first, 0, sizeof spoilt.first);
    if (ranks > 1)
        assert_refused(solver, pass_system(solver, &spoilt, values), "overlap");
    assert_refused(solver,
                   pipestab_set_coefficients(solver, s.grid, s.first, s.size, NULL, 9, values),
                   "points is 9");
    values[7 * s.size[0]] = rank == 0 ? INFINITY : 1;
    assert_refused(solver, pipestab_update_values(solver, values), "(0, 1, 0)");
    solve(solver, &s);
    assert_solved(&s);
    pipestab_destroy(solver);
    pool_release(&test_pool);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_iterates_are_those_of_the_plain_cycle),
        cmocka_unit_test(threads_make_the_plain_cycle_too),
        cmocka_unit_test(nodes_make_the_plain_cycle_too),
        cmocka_unit_test(every_method_solves_periodic_masked_and_singular_systems),
        cmocka_unit_test(the_other_preconditioners_take_varying_coefficients),
        cmocka_unit_test(ranks_may_have_no_points),
        cmocka_unit_test(new_values_renew_the_levels),
        cmocka_unit_test(bad_input_is_named_and_leaves_the_matrix),
    };
    MPI_Init_thread(&argc, &argv, MPI_THREAD_SERIALIZED, &(int){0});
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    const int failures = cmocka_run_group_tests(tests, NULL, NULL);
    MPI_Finalize();
    return failures;
}
