#include "bench/peers/driver.h"

#include "app/input/number.h"

#include <math.h>
#include <mpi.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>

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
        if (job->unknowns > INT32_MAX ||
            !test_problem_stencil(problem, grid, properties.shift, &job->stencil, &error))
            break;
        job->point_count = stencil_points(job->stencil.weight, job->points);
        return true;
    }
    fprintf(stderr, "usage: %s tp1..tp5 SIDE ITERATIONS [option...], with under 2^31 unknowns\n",
            argv[0]);
    return false;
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
