/* Steady diffusion through layers of two materials, with coefficients at every cell and multigrid.
 * The side x = 0 is held at 1 and the opposite one at 0. Each rank has a slab of rows.
 *
 *     mpicc diffusion.c $(pkg-config --cflags --libs pipestab) && mpirun -np 3 ./a.out
 */
#include <pipestab.h>

#include <stdio.h>

enum { NX = 200, NY = 120 };
enum { CENTRE, WEST, EAST, SOUTH, NORTH, POINTS };

static double conductivity(int64_t x)
{
    return x / 25 % 2 ? 100 : 1;
}

/* The conductance between the centres of two cells. */
static double between(int64_t x, int64_t other)
{
    return 2 / (1 / conductivity(x) + 1 / conductivity(other));
}

/* Fills in one cell's row of A, and returns its entry of b. A held side is half a cell away. */
static double discretise(int64_t x, int64_t y, double row[POINTS])
{
    const double to_side = x == 0 || x == NX - 1 ? 2 * conductivity(x) : 0;
    row[WEST] = x > 0 ? -between(x, x - 1) : 0;
    row[EAST] = x < NX - 1 ? -between(x, x + 1) : 0;
    row[SOUTH] = y > 0 ? -conductivity(x) : 0;
    row[NORTH] = y < NY - 1 ? -conductivity(x) : 0;
    row[CENTRE] = to_side - row[WEST] - row[EAST] - row[SOUTH] - row[NORTH];
    return x == 0 ? to_side : 0;
}

int main(int argc, char **argv)
{
    int rank, ranks, level;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_SERIALIZED, &level);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);

    static double coefficients[NX * NY][POINTS], b[NX * NY], u[NX * NY];
    const int64_t grid[3] = {NX, NY, 1}, first[3] = {0, NY * rank / ranks, 0},
                  size[3] = {NX, NY * (rank + 1) / ranks - first[1], 1};
    for (int64_t i = 0; i < size[0] * size[1]; i++)
        b[i] = discretise(i % NX, first[1] + i / NX, coefficients[i]);

    pipestab *solver;
    const int status =
        pipestab_create(MPI_COMM_WORLD, &solver) || pipestab_set(solver, "precond", "mg") ||
        pipestab_set(solver, "method", "auto") || pipestab_set(solver, "tol", "1e-11") ||
        pipestab_set_coefficients(solver, grid, first, size, NULL, POINTS, *coefficients) ||
        pipestab_solve(solver, b, u);
    if (rank == 0 && status)
        fprintf(stderr, "%s\n", pipestab_message(solver));
    else if (rank == 0)
        printf("flux: %.10f\n", 2 * conductivity(0) * (1 - u[0]));
    pipestab_destroy(solver);
    MPI_Finalize();
    return status;
}
