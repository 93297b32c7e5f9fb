#include "bench/peers/driver.h"

#include "app/input/number.h"
#include "app/operator/problems/variable_problems.h"
#include "app/operator/problems/wide_problems.h"
#include "app/setup/options/option.h"
#include "comm/resources.h"

#include <math.h>
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

/* The word after a flag, "" if the flag is the last word, or NULL if it is absent. */
static const char *word_after(char **argv, const char *flag)
{
    for (; *argv; argv++)
        if (strcmp(*argv, flag) == 0)
            return argv[1] ? argv[1] : "";
    return NULL;
}

static bool read_test_problem(char **argv, struct peer_job *job, struct error *error)
{
    int problem = 0;
    while (test_problem_names[problem] && strcmp(test_problem_names[problem], argv[1]) != 0)
        problem++;
    if (problem == TEST_PROBLEM_COUNT)
        return FAIL(error, "there is no problem '%s'", argv[1]);
    const struct test_problem_defaults properties = test_problem_defaults(problem);
    const char *shift_text = word_after(argv, "--shift");
    int64_t grid[3] = {1, 1, 1};
    double shift = properties.shift;
    if (!grid_from_text(argv[2], properties.axes, grid, error))
        return false;
    if (shift_text && !test_problem_has_shift(problem))
        return FAIL(error, "--shift applies only to tp1 to tp5 and poisson");
    if (shift_text && !number_read_real(shift_text, &shift))
        return FAIL(error, "the shift '%s' is not a number", shift_text);
    job->axes = properties.axes;
    job->unknowns = (double)grid[0] * (double)grid[1] * (double)grid[2];
    job->problem = problem;
    job->random_rhs |= test_problem_varies(problem);
    job->stencil = (struct stencil){
        properties.shape, {grid[0], grid[1], grid[2]}, .varies = test_problem_varies(problem)};
    if (job->unknowns > INT32_MAX)
        return FAIL(error, "a peer takes fewer than 2^31 unknowns");
    if (test_problem_has_shift(problem)) {
        const bool ok = test_problem_stencil(problem, grid, shift, &job->stencil, error);
        job->point_count = stencil_points(job->stencil.weight, job->points);
        return ok;
    }
    const int points = test_problem_points(problem);
    double weights[WIDE_POINTS];
    wide_problem_weights(problem, weights);
    for (int k = 0; k < points; k++) {
        const double weight = weights[k + first_wide_point(points)];
        job->points[job->point_count] = (struct stencil_point){
            point_step(points, k, 0), point_step(points, k, 1), point_step(points, k, 2), weight};
        job->point_count += problem != COMPACT || weight != 0; /* PFMG takes 19 or 27 points. */
    }
    return true;
}

static void print_error(struct error *error)
{
    error_expand_options(error, "--");
    fprintf(stderr, "pipestab: %s\n", error->message);
}

bool peer_job_read(int argc, char **argv, struct peer_job *job)
{
    struct error error = {"a peer's arguments begin with PROBLEM GRID ITERATIONS"};
    int64_t iterations;
    *job = (struct peer_job){.rhs = word_after(argv, "--rhs"),
                             .random_rhs = word_after(argv, "--random-rhs"),
                             .symmetric = word_after(argv, "--symmetric")};
    if (argc >= 4 && number_read_whole(argv[3], &iterations) && iterations > 0) {
        job->iterations = (int)iterations;
        job->file = strcmp(argv[1], "file") == 0 ? argv[2] : NULL;
        if (job->file || read_test_problem(argv, job, &error))
            return true;
    }
    print_error(&error);
    return false;
}

/* The number of a box's cell among the grid's, or -1 if the step leads out of the grid. */
static int64_t peer_unknown(const struct peer_job *job, const struct box *box, int64_t cell,
                            struct stencil_point step)
{
    const int offset[3] = {step.dx, step.dy, step.dz};
    int64_t unknown = 0, stride = 1;
    for (int axis = 0; axis < 3; axis++) {
        const int64_t at = box->first[axis] + cell % box->size[axis] + offset[axis];
        if (at < 0 || at >= job->stencil.grid[axis])
            return -1;
        unknown += stride * at;
        stride *= job->stencil.grid[axis];
        cell /= box->size[axis];
    }
    return unknown;
}

double *peer_coefficients(const struct peer_job *job, const struct box *box, struct pool *pool)
{
    const int64_t count = box->size[0] * box->size[1] * box->size[2] * job->point_count;
    double *values = job->stencil.varies
                         ? variable_problem_coefficients(job->problem, job->stencil.grid, box, pool)
                         : pool_alloc(pool, (size_t)count, sizeof *values);
    for (int64_t i = 0; values && i < count; i++) {
        const struct stencil_point point = job->points[i % job->point_count];
        values[i] = peer_unknown(job, box, i / job->point_count, point) < 0 ? 0
                    : job->stencil.varies                                   ? values[i]
                                                                            : point.weight;
    }
    return values;
}

double *peer_random_rhs(const struct peer_job *job, const struct box *box, struct pool *pool)
{
    const int64_t count = box->size[0] * box->size[1] * box->size[2];
    double *b = pool_alloc(pool, (size_t)count, sizeof *b);
    for (int64_t i = 0; b && i < count; i++)
        b[i] = random_rhs_at(peer_unknown(job, box, i, (struct stencil_point){0}));
    return b;
}

static void require(bool ok, struct error *error)
{
    if (ok)
        return;
    print_error(error);
    exit(2);
}

static struct peer_rows rows_of_slab(const struct peer_job *job, int ranks, int rank,
                                     struct pool *pool)
{
    struct error error;
    const struct box slab = cartesian_slab(job->stencil.grid, job->axes - 1, 1, ranks, rank);
    const int64_t count = slab.size[0] * slab.size[1] * slab.size[2];
    struct peer_rows rows = {slab.first[job->axes - 1] * (int64_t)job->unknowns /
                                 job->stencil.grid[job->axes - 1],
                             count, .unknowns = (int64_t)job->unknowns};
    rows.csr.value = peer_coefficients(job, &slab, pool);
    POOL_ALLOC(pool, rows.csr.start, count + 1);
    POOL_ALLOC(pool, rows.csr.column, count * job->point_count);
    require(pool_check(pool, &error), &error);
    for (int64_t i = 0, kept = 0; i < count; rows.csr.start[++i] = kept)
        for (int p = 0; p < job->point_count; p++) {
            rows.csr.column[kept] = (int32_t)peer_unknown(job, &slab, i, job->points[p]);
            rows.csr.value[kept] = rows.csr.value[i * job->point_count + p];
            kept += rows.csr.value[kept] != 0;
        }
    return rows;
}

static struct peer_rows rows_of_file(const struct peer_job *job, int ranks, int rank,
                                     struct pool *pool)
{
    struct error error;
    struct sparse_matrix whole = {0};
    require(input_matrix(pool, job->file, memory_of_process(), &whole, &(bool){false}, &error),
            &error);
    if (job->symmetric && sparse_matrix_is_triangular(&whole))
        require(sparse_matrix_mirror(pool, &whole, &error), &error);
    const int64_t first = range_start(whole.rows, ranks, rank);
    whole.csr.start += first;
    return (struct peer_rows){first, range_start(whole.rows, ranks, rank + 1) - first, whole.rows,
                              .csr = whole.csr};
}

struct peer_rows peer_own_rows(const struct peer_job *job, struct pool *pool)
{
    struct error error;
    int rank, ranks;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    struct peer_rows rows =
        job->file ? rows_of_file(job, ranks, rank, pool) : rows_of_slab(job, ranks, rank, pool);
    if (job->rhs) {
        double *whole = input_vector(pool, job->rhs, ROLE_RHS, memory_of_process(),
                                     (struct wanted_vector){.length = rows.unknowns}, &error);
        require(whole, &error);
        rows.b = whole + rows.first;
        return rows;
    }
    POOL_ALLOC(pool, rows.b, rows.count);
    require(pool_check(pool, &error) && rows.csr.value, &error);
    for (int64_t i = 0; i < rows.count; i++) {
        double sum = 0;
        for (int64_t j = rows.csr.start[i]; j < rows.csr.start[i + 1]; j++)
            sum += rows.csr.value[j];
        rows.b[i] =
            job->random_rhs ? random_rhs_at(rows.first + i) : sum / sqrt((double)rows.unknowns);
    }
    return rows;
}

void peer_report(struct peer_outcome outcome, const char *library)
{
    double seconds = outcome.seconds;
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    double bytes = 1024 * (double)usage.ru_maxrss;
    int rank, ranks;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    MPI_Allreduce(MPI_IN_PLACE, &seconds, 1, MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
    MPI_Allreduce(MPI_IN_PLACE, &bytes, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
    if (rank == 0)
        printf("{\n  \"schema\": 1,\n  \"library\": \"%s\",\n  \"iterations\": %d,\n"
               "  \"seconds_per_iteration\": %.6g,\n  \"true_residual\": %.10g,\n"
               "  \"status\": \"%s\",\n  \"solve_seconds\": %.6g,\n"
               "  \"peak_memory_bytes\": %.0f,\n  \"ranks\": %d,\n  \"threads\": 1\n}\n",
               library, outcome.iterations, seconds / fmax(outcome.iterations, 1),
               isfinite(outcome.true_residual) ? outcome.true_residual : 1e300,
               outcome.true_residual <= outcome.tolerance ? "converged" : "completed", seconds,
               bytes, ranks);
}
