/* Time steps of the heat equation on 100 x 100 points, through the library: how much of a repeated
 * solve lies outside the iteration. Each step is ten times the explicit limit, to 1e-8. */
#include "app/api/pipestab.h"

#include <math.h>
#include <stdio.h>

enum { SIDE = 100, ROWS = SIDE * SIDE, STEPS = 300, REDUCTIONS_PER_ITERATION = 2 };

static int64_t start[ROWS + 1], column[5 * ROWS];
static double value[5 * ROWS], b[ROWS], x[ROWS];

/* MPI's profiling interface counts the library's collectives, which in a solve are all reductions.
 */
static double collectives;

int MPI_Allreduce(const void *sendbuf, void *recvbuf, int count, MPI_Datatype datatype, MPI_Op op,
                  MPI_Comm comm)
{
    collectives++;
    return PMPI_Allreduce(sendbuf, recvbuf, count, datatype, op, comm);
}

int MPI_Iallreduce(const void *sendbuf, void *recvbuf, int count, MPI_Datatype datatype, MPI_Op op,
                   MPI_Comm comm, MPI_Request *request)
{
    collectives++;
    return PMPI_Iallreduce(sendbuf, recvbuf, count, datatype, op, comm, request);
}

static void assemble(int64_t first, int64_t rows)
{
    for (int64_t i = first, j = 0; i < first + rows; start[++i - first] = j) {
        const int64_t around[5] = {i - SIDE, i % SIDE ? i - 1 : -1, i, (i + 1) % SIDE ? i + 1 : -1,
                                   i + SIDE};
        for (int k = 0; k < 5; k++)
            if (around[k] >= 0 && around[k] < ROWS) {
                column[j] = around[k];
                value[j++] = k == 2 ? 11 : -2.5;
            }
    }
}

int main(int argc, char **argv)
{
    int rank, ranks;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    const int first = ROWS * rank / ranks, rows = ROWS * (rank + 1) / ranks - first;
    assemble(first, rows);
    pipestab *solver;
    int status = pipestab_create(MPI_COMM_WORLD, &solver) || pipestab_set(solver, "tol", "1e-8") ||
                 pipestab_set_csr(solver, rows, start, column, value);
    double whole = 0, inside = 0, iterations = 0;
    for (int step = -1; !status && step < STEPS; step++) {
        if (step == 0) /* The solve before this one included the set-up. */
            whole = inside = iterations = collectives = 0;
        for (int i = 0; i < rows; i++)
            b[i] = x[i] + sin(0.37 * (first + i) + step);
        whole -= MPI_Wtime();
        status = pipestab_solve(solver, b, x);
        whole += MPI_Wtime();
        double own = 0, count = 0;
        pipestab_get(solver, "solve_seconds", &own);
        pipestab_get(solver, "iterations", &count);
        inside += own;
        iterations += count;
    }
    if (status)
        fprintf(stderr, "pipestab: %s\n", pipestab_message(solver));
    else if (rank == 0)
        printf("{\n  \"schema\": 1,\n  \"iterations\": %.0f,\n  \"solve_seconds\": %.6g,\n  "
               "\"share_outside\": %.4f,\n  \"collectives_outside\": %.2f\n}\n",
               iterations / STEPS, whole / STEPS, 1 - inside / whole,
               (collectives - REDUCTIONS_PER_ITERATION * iterations) / STEPS);
    pipestab_destroy(solver);
    MPI_Finalize();
    return status;
}
