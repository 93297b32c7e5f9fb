/* Implicit steps of the heat equation on the unit square, with each rank's rows stored.
 *
 *     mpicc heat.c $(pkg-config --cflags --libs pipestab) -lm && mpirun -np 3 ./a.out
 */
#include <pipestab.h>

#include <math.h>
#include <stdio.h>

enum { SIDE = 100, POINTS = SIDE * SIDE, STEPS = 20 };

int main(int argc, char **argv)
{
    int rank, ranks, level;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_SERIALIZED, &level);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);

    /* (I - dt Laplacian) u = the last u, starting from two modes. */
    static int64_t start[POINTS + 1], column[5 * POINTS];
    static double value[5 * POINTS], u[POINTS], last[POINTS];
    const double h = 1.0 / (SIDE + 1), dt = 1e-3, c = dt / (h * h), pi = acos(-1);
    const int first = POINTS * rank / ranks, rows = POINTS * (rank + 1) / ranks - first;
    for (int i = 0, entries = 0; i < rows; start[++i] = entries) {
        const int at = first + i, x = at % SIDE, y = at / SIDE;
        const int around[5] = {at, at - SIDE, at + SIDE, x > 0 ? at - 1 : -1,
                               x + 1 < SIDE ? at + 1 : -1};
        for (int k = 0; k < 5; k++)
            if (around[k] >= 0 && around[k] < POINTS) {
                column[entries] = around[k];
                value[entries++] = k == 0 ? 1 + 4 * c : -c;
            }
        u[i] = sin(pi * h * (x + 1)) * sin(pi * h * (y + 1)) +
               sin(7 * pi * h * (x + 1)) * sin(pi * h * (y + 1));
    }

    pipestab *solver;
    int status = pipestab_create(MPI_COMM_WORLD, &solver) || pipestab_set(solver, "tol", "1e-10") ||
                 pipestab_set(solver, "method", "auto") ||
                 pipestab_set(solver, "precond", "auto") ||
                 pipestab_set_csr(solver, rows, start, column, value);
    for (int step = 0; step < STEPS && !status; step++) {
        for (int i = 0; i < rows; i++)
            last[i] = u[i];
        status = pipestab_solve(solver, last, u);
    }

    double heat = 0;
    for (int i = 0; i < rows; i++)
        heat += h * h * u[i];
    MPI_Allreduce(MPI_IN_PLACE, &heat, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
    if (rank == 0 && status)
        fprintf(stderr, "%s\n", pipestab_message(solver));
    else if (rank == 0)
        printf("heat left: %.10f\n", heat);
    pipestab_destroy(solver);
    MPI_Finalize();
    return status;
}
