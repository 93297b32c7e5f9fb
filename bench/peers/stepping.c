/* Time steps of the heat equation on 100 x 100 points, through the library: how much of a repeated
 * solve lies outside the iteration. Each step is ten times the explicit limit, to 1e-8.
 *
 * Given a preconditioner, it times fifty long steps instead, with their set-up, on a larger mesh
 * that is numbered so that it is no grid. */
#include "app/api/pipestab.h"

#include <math.h>
#include <stdbool.h>
#include <stdio.h>

enum { MOST_SIDE = 400, MOST_ROWS = MOST_SIDE * MOST_SIDE, REDUCTIONS_PER_ITERATION = 2 };

static int64_t start[MOST_ROWS + 1], column[5 * MOST_ROWS];
static double value[5 * MOST_ROWS], b[MOST_ROWS], x[MOST_ROWS];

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

/* Every other line of a mesh runs backwards. */
static void assemble(int64_t side, bool is_mesh, int64_t first, int64_t rows)
{
    const double coupling = is_mesh ? 250 : 2.5;
    for (int64_t i = first, j = 0; i < first + rows; start[++i - first] = j) {
        const int64_t across = is_mesh ? i - i % side + side - 1 - i % side : i;
        const int64_t around[5] = {across - side, i % side ? i - 1 : -1, i,
                                   (i + 1) % side ? i + 1 : -1, across + side};
        for (int k = 0; k < 5; k++)
            if (around[k] >= 0 && around[k] < side * side) {
                column[j] = around[k];
                value[j++] = k == 2 ? 1 + 4 * coupling : -coupling;
            }
    }
}

int main(int argc, char **argv)
{
    int rank, ranks;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    const bool is_mesh = argc > 1 && argv[1][0] != '-';
    const int side = is_mesh ? MOST_SIDE : 100, steps = is_mesh ? 50 : 300,
              first = side * side * rank / ranks, rows = side * side * (rank + 1) / ranks - first;
    assemble(side, is_mesh, first, rows);
    pipestab *solver;
    int status = pipestab_create(MPI_COMM_WORLD, &solver) || pipestab_set(solver, "tol", "1e-8") ||
                 (is_mesh && (pipestab_set(solver, "precond", argv[1]) ||
                              pipestab_set(solver, "method", "auto"))) ||
                 pipestab_set_csr(solver, rows, start, column, value);
    double whole = 0, inside = 0, iterations = 0;
    for (int step = is_mesh ? 0 : -1; !status && step < steps; step++) {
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
        printf("{\n  \"schema\": 1,\n  \"status\": \"%s\",\n  \"iterations\": %.0f,\n  "
               "\"solve_seconds\": %.6g,\n  "
               "\"share_outside\": %.4f,\n  \"collectives_outside\": %.2f\n}\n",
               pipestab_text(solver, "status"), iterations / steps, whole / steps,
               1 - inside / whole, (collectives - REDUCTIONS_PER_ITERATION * iterations) / steps);
    pipestab_destroy(solver);
    MPI_Finalize();
    return status;
}
