#include "bench/peers/driver.h"

#include "app/input/number.h"
#include "app/operator/problems/variable_problems.h"

#include <math.h>
#include <mpi.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>

static const struct stencil_point VARYING_POINTS[] = {{0, 0, 0, 0},  {-1, 0, 0, 0}, {1, 0, 0, 0},
                                                      {0, -1, 0, 0}, {0, 1, 0, 0},  {0, 0, -1, 0},
                                                      {0, 0, 1, 0}};

bool peer_job_read(int argc, char **argv, struct peer_job *job)
{
    int64_t side, iterations;
    job->file = argc >= 4 && strcmp(argv[1], "file") == 0 ? argv[2] : NULL;
    if (job->file && number_read_whole(argv[3], &iterations))
        return (job->iterations = (int)iterations) > 0;
    for (enum test_problem problem = TP1; argc >= 4 && problem < TEST_PROBLEM_COUNT; problem++) {
        if (strcmp(argv[1], test_problem_names[problem]) != 0 ||
            !number_read_whole(argv[2], &side) || !number_read_whole(argv[3], &iterations) ||
            side < 2 || iterations < 1)
            continue;
        const struct test_problem_defaults properties = test_problem_defaults(problem);
        const int64_t grid[3] = {side, side, properties.axes == 3 ? side : 1};
        struct error error;
        job->axes = properties.axes;
        job->iterations = (int)iterations;
        job->unknowns = pow((double)side, properties.axes);
        job->problem = problem;
        job->stencil =
            (struct stencil){properties.shape, {grid[0], grid[1], grid[2]}, .varies = true};
        if (job->unknowns > INT32_MAX ||
            (!test_problem_varies(problem) &&
             !test_problem_stencil(problem, grid, properties.shift, &job->stencil, &error)))
            break;
        memcpy(job->points, VARYING_POINTS, sizeof VARYING_POINTS);
        job->point_count = job->stencil.varies ? 1 + 2 * job->axes
                                               : stencil_points(job->stencil.weight, job->points);
        return true;
    }
    fprintf(stderr, "usage: %s PROBLEM SIDE ITERATIONS [option...], with under 2^31 unknowns\n",
            argv[0]);
    return false;
}

int64_t peer_unknown(const struct peer_job *job, const struct box *box, int64_t cell,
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
    if (job->stencil.varies)
        return variable_problem_coefficients(job->problem, job->stencil.grid, box, pool);
    const int64_t count = box->size[0] * box->size[1] * box->size[2] * job->point_count;
    double *values = pool_alloc(pool, (size_t)count, sizeof *values);
    for (int64_t i = 0; values && i < count; i++) {
        const struct stencil_point point = job->points[i % job->point_count];
        values[i] = peer_unknown(job, box, i / job->point_count, point) < 0 ? 0 : point.weight;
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

void peer_report(struct peer_outcome outcome, const char *library)
{
    double seconds = outcome.seconds;
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    double bytes = 1024 * (double)usage.ru_maxrss;
    int rank;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Allreduce(MPI_IN_PLACE, &seconds, 1, MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
    MPI_Allreduce(MPI_IN_PLACE, &bytes, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
    if (rank == 0)
        printf("{\n  \"schema\": 1,\n  \"library\": \"%s\",\n  \"iterations\": %d,\n"
               "  \"seconds_per_iteration\": %.6g,\n  \"true_residual\": %.10g,\n"
               "  \"status\": \"%s\",\n  \"solve_seconds\": %.6g,\n"
               "  \"peak_memory_bytes\": %.0f\n}\n",
               library, outcome.iterations, seconds / fmax(outcome.iterations, 1),
               isfinite(outcome.true_residual) ? outcome.true_residual : 1e300,
               outcome.true_residual <= outcome.tolerance ? "converged" : "completed", seconds,
               bytes);
}
