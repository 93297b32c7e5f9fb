/* Stencils with corners through the library, on seeded random grids and boxes. Every rank holds the
 * whole system, and checks the library's x by a plain product. */
#include <mpi.h>

#include "app/api/pipestab.h"
#include "tests/support.h"

#include <stdio.h>

enum { POINTS = 27, CENTRE = 13 };
enum form { COEFFICIENTS, CONSTANT, ROWS, FORMS };
static int rank, ranks;

struct system {
    enum form form;
    bool is_symmetric, is_singular;
    int64_t grid[3], first[3], size[3];
    int periodic[3], cells, count, *cell; /* the cell of each of this rank's entries */
    double (*a)[POINTS], constant[POINTS], *b;
};

static int neighbour(const struct system *s, int cell, int k)
{
    int other = 0;
    for (int axis = 0, stride = 1; axis < 3; stride *= (int)s->grid[axis++], k /= 3) {
        const int n = (int)s->grid[axis], at = cell / stride % n + k % 3 - 1;
        if ((at < 0 || at == n) && !s->periodic[axis])
            return -1;
        other += stride * ((at + n) % n);
    }
    return other;
}

/* Stored rows are consecutive, and the other forms get boxes that may cut any axis. */
static void divide_grid(struct system *s, uint64_t *seed)
{
    int parts[3] = {1, 1, 1};
    for (int left = ranks, factor = 2; left > 1; factor += left % factor != 0)
        if (left % factor == 0) {
            parts[s->form == ROWS ? 1 + (s->grid[2] > 1) : random_below(seed, 3)] *= factor;
            left /= factor;
        }
    for (int axis = 0, rest = rank; axis < 3; rest /= parts[axis++]) {
        s->first[axis] = s->grid[axis] * (rest % parts[axis]) / parts[axis];
        s->size[axis] = s->grid[axis] * (rest % parts[axis] + 1) / parts[axis] - s->first[axis];
    }
    s->cell = zeros((size_t)s->cells, sizeof(int));
    for (int64_t z = s->first[2]; z < s->first[2] + s->size[2]; z++)
        for (int64_t y = s->first[1]; y < s->first[1] + s->size[1]; y++)
            for (int64_t x = s->first[0]; x < s->first[0] + s->size[0]; x++)
                s->cell[s->count++] = (int)(x + s->grid[0] * (y + s->grid[1] * z));
}

static void draw_constant(struct system *s, uint64_t *seed)
{
    for (int k = 0; k < POINTS; k++)
        s->constant[k] =
            k > CENTRE && s->is_symmetric ? s->constant[26 - k] : random_real(seed) / 2 - 1;
    s->constant[CENTRE] = 0;
    for (int k = 0; k < POINTS; k++)
        s->constant[CENTRE] -= k == CENTRE || (s->grid[2] == 1 && k / 9 != 1) ? 0 : s->constant[k];
}

/* What points out of the grid is NaN, which the library must ignore. */
static void draw_values(struct system *s, uint64_t *seed)
{
    draw_constant(s, seed);
    const double skew = s->is_symmetric ? 1 : 1.1;
    for (int i = 0; i < s->cells; i++)
        for (int k = 0; k < CENTRE; k++) {
            const int j = neighbour(s, i, k);
            s->a[i][k] = s->form == CONSTANT ? s->constant[k] : -exp(random_real(seed));
            if (j >= 0)
                s->a[j][26 - k] = s->form == CONSTANT ? s->constant[26 - k] : s->a[i][k] * skew;
        }
    for (int i = 0; i < s->cells; i++) {
        double centre = s->is_singular ? 0 : 0.01;
        for (int k = 0; k < POINTS; k++)
            if (neighbour(s, i, k) < 0)
                s->a[i][k] = NAN;
            else if (k != CENTRE)
                centre -= s->a[i][k];
        s->a[i][CENTRE] = s->form == CONSTANT ? s->constant[CENTRE] : centre;
    }
}

static struct system draw_system(enum form form, bool is_symmetric, uint64_t *seed)
{
    static const int64_t grids[][3] = {{23, 17, 1}, {8, 31, 1}, {13, 9, 10}, {7, 12, 5}, {40, 3, 4},
                                       {1, 9, 8},   {2, 2, 12}, {9, 1, 11},  {70, 66, 1}};
    struct system s = {form, .is_symmetric = is_symmetric};
    memcpy(s.grid, grids[random_below(seed, form == ROWS ? 5 : COUNT(grids))], sizeof s.grid);
    for (int axis = 0; axis < 3; axis++)
        s.periodic[axis] =
            form != CONSTANT && !random_below(seed, 3) && (axis < 2 || s.grid[2] > 1);
    s.is_singular = form != CONSTANT && is_symmetric && !random_below(seed, 4);
    s.cells = (int)(s.grid[0] * s.grid[1] * s.grid[2]);
    s.a = zeros((size_t)s.cells, sizeof *s.a);
    s.b = zeros((size_t)s.cells, sizeof *s.b);
    for (int i = 0; i + 1 < s.cells; i++)
        s.b[s.cells - 1] -= s.b[i] = random_real(seed);
    divide_grid(&s, seed);
    return s;
}

static int pass_matrix(pipestab *solver, const struct system *s, bool only_values)
{
    const int points = s->grid[2] > 1 ? 27 : 9, first = (POINTS - points) / 2;
    double *values = zeros((size_t)s->count * POINTS + 1, sizeof *values);
    int64_t *start = zeros((size_t)s->count + 1, sizeof *start),
            *columns = zeros((size_t)s->count * POINTS + 1, sizeof *columns);
    for (int i = 0, j = 0; i < s->count; start[++i] = j)
        for (int k = first; k < first + points; k++) {
            values[j] = s->a[s->cell[i]][k];
            columns[j] = neighbour(s, s->cell[i], k);
            j += s->form != ROWS || columns[j] >= 0;
        }
    if (only_values)
        return pipestab_update_values(solver, s->form == CONSTANT ? s->constant : values);
    if (s->form == CONSTANT)
        return pipestab_set_stencil(solver, s->grid, s->first, s->size, s->constant);
    return s->form == ROWS ? pipestab_set_csr(solver, s->count, start, columns, values)
                           : pipestab_set_coefficients(solver, s->grid, s->first, s->size,
                                                       s->periodic, points, values);
}

static double solve_and_check(pipestab *solver, const struct system *s)
{
    double *b = zeros((size_t)s->count + 1, sizeof *b),
           *own = zeros((size_t)s->count + 1, sizeof *b), *x = zeros((size_t)s->cells, sizeof *x),
           squares = 0, of_b = 0, iterations;
    for (int i = 0; i < s->count; i++)
        b[i] = s->b[s->cell[i]];
    if (pipestab_solve(solver, b, own) != 0)
        fail_msg("form %d on %d x %d x %d: %s", s->form, (int)s->grid[0], (int)s->grid[1],
                 (int)s->grid[2], pipestab_message(solver));
    for (int i = 0; i < s->count; i++)
        x[s->cell[i]] = own[i];
    MPI_Allreduce(MPI_IN_PLACE, x, s->cells, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
    for (int i = 0; i < s->cells; i++) {
        double residual = s->b[i];
        for (int k = 0; k < POINTS; k++)
            residual -= neighbour(s, i, k) < 0 ? 0 : s->a[i][k] * x[neighbour(s, i, k)];
        squares += residual * residual;
        of_b += s->b[i] * s->b[i];
    }
    assert_near(sqrt(squares / of_b), 0, 1.01e-8, "residual");
    assert_int_equal(pipestab_get(solver, "iterations", &iterations), 0);
    return iterations;
}

/* A wrong transpose would stall the lagged method, and CG refuses what seems unsymmetric. */
TEST(every_form_method_and_preconditioner_solves)
{
    const char *const methods[] = {"bicgstab", "pipe-bicgstab", "lag-bicgstab", "cg", "pipe-cg"};
    const char *const preconds[] = {"mg", "none", "mg", "jacobi", "ilu", "auto", "ilut"};
    for (uint64_t round = 0, seed = (uint64_t)ranks; round < (ranks == 1 ? 315 : 105); round++) {
        const char *method = methods[round % 5], *precond = preconds[round % 7];
        const bool is_cg = strstr(method, "cg") && !strstr(method, "stab");
        struct system s = draw_system(round % FORMS, is_cg || random_below(&seed, 2), &seed);
        precond = (is_cg || s.is_singular) && strcmp(precond, "ilut") == 0 ? "mg" : precond;
        pipestab *solver;
        assert_int_equal(pipestab_create(MPI_COMM_WORLD, &solver), 0);
        const char *const options[][2] = {{"method", method},
                                          {"precond", precond},
                                          {"tol", "1e-8"},
                                          {"threads", ranks == 1 && round % 2 ? "2" : "1"},
                                          {"null-space", s.is_singular ? "constant" : "none"}};
        for (size_t i = 0; i < COUNT(options); i++)
            assert_int_equal(pipestab_set(solver, options[i][0], options[i][1]), 0);
        for (int step = 0; step < 2; step++) {
            draw_values(&s, &seed);
            assert_int_equal(pass_matrix(solver, &s, step > 0), 0);
            assert_in_range(solve_and_check(solver, &s), 1, strcmp(precond, "mg") == 0 ? 50 : 2000);
        }
        pipestab_destroy(solver);
        pool_release(&test_pool);
    }
}

TEST(bad_input_is_named)
{
    const int64_t grid[3] = {4, 4, 4}, first[3] = {0}, size[3] = {4, 4, rank == 0 ? 4 : 0};
    double values[64 * POINTS] = {[21 * POINTS + 26] = INFINITY};
    pipestab *solver;
    assert_int_equal(pipestab_create(MPI_COMM_WORLD, &solver), 0);
    assert_int_equal(pipestab_set_coefficients(solver, grid, first, size, NULL, 9, values), 2);
    assert_non_null(strstr(pipestab_message(solver), "points is 9"));
    assert_int_equal(pipestab_set_coefficients(solver, grid, first, size, NULL, 27, values), 2);
    assert_non_null(strstr(pipestab_message(solver), "(1, 1, 1) is not finite"));
    pipestab_destroy(solver);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_form_method_and_preconditioner_solves),
        cmocka_unit_test(bad_input_is_named)};
    MPI_Init_thread(&argc, &argv, MPI_THREAD_SERIALIZED, &(int){0});
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    const int failures = cmocka_run_group_tests(tests, NULL, NULL);
    MPI_Finalize();
    return failures;
}
