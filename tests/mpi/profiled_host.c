/* A host that has its own copies of MPI's handles, and that wraps an MPI function as a PMPI tool
 * does. It fails unless amg solves, and the wrapper sees hypre's calls. */
#include <pipestab.h>

#include <dlfcn.h>
#include <stdio.h>
#include <string.h>

static int calls_by_hypre;

int MPI_Allreduce(const void *in, void *out, int count, MPI_Datatype type, MPI_Op op, MPI_Comm comm)
{
    Dl_info caller;
    calls_by_hypre += dladdr(__builtin_return_address(0), &caller) &&
                      (strstr(caller.dli_fname, "HYPRE") || strstr(caller.dli_fname, "hypre"));
    return PMPI_Allreduce(in, out, count, type, op, comm);
}

int main(int argc, char **argv)
{
    enum { SIDE = 30 };
    static double b[SIDE * SIDE], x[SIDE * SIDE];
    const double weights[27] = {[13] = 4, [12] = -1, [14] = -1, [10] = -1, [16] = -1};
    double ranks = 1;
    int rank;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Allreduce(MPI_IN_PLACE, &ranks, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
    for (int i = 0; i < SIDE * SIDE; i++)
        b[i] = 1;

    pipestab *solver;
    const int64_t grid[3] = {SIDE, SIDE * (int64_t)ranks, 1},
                  first[3] = {0, (int64_t)SIDE * rank, 0}, size[3] = {SIDE, SIDE, 1};
    const int failed =
        pipestab_create(MPI_COMM_WORLD, &solver) || pipestab_set(solver, "precond", "amg") ||
        pipestab_set(solver, "threads", "1") ||
        pipestab_set_stencil(solver, grid, first, size, weights) || pipestab_solve(solver, b, x);
    printf("%s %d calls by hypre\n", pipestab_message(solver), calls_by_hypre);
    pipestab_destroy(solver);
    MPI_Finalize();
    return failed || calls_by_hypre == 0;
}
