/* Time steps of the heat equation on 100 x 100 points, through the library: how much of a repeated
 * solve lies outside the iteration. Each step is ten times the explicit limit, to 1e-8. */
#include "app/api/pipestab.h"

#include <math.h>
#include <stdio.h>

enum { SIDE = 100, ROWS = SIDE * SIDE, STEPS = 300 };

static int64_t start[ROWS + 1], column[5 * ROWS];
static double value[5 * ROWS], b[ROWS], x[ROWS];

static void assemble(void)
{
    for (int64_t i = 0, j = 0; i < ROWS; start[++i] = j) {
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
    assemble();
    MPI_Init(&argc, &argv);
    pipestab *solver;
    int status = pipestab_create(MPI_COMM_SELF, &solver) || pipestab_set(solver, "tol", "1e-8") ||
                 pipestab_set_csr(solver, ROWS, start, column, value);
    double whole = 0, inside = 0, iterations = 0;
    for (int step = -1; !status && step < STEPS; step++) {
        for (int i = 0; i < ROWS; i++)
            b[i] = x[i] + sin(0.37 * i + step);
        const double before = MPI_Wtime();
        status = pipestab_solve(solver, b, x);
        const double seconds = MPI_Wtime() - before;
        double own = 0, count = 0;
        pipestab_get(solver, "solve_seconds", &own);
        pipestab_get(solver, "iterations", &count);
        whole += step < 0 ? 0 : seconds;
        inside += step < 0 ? 0 : own;
        iterations += step < 0 ? 0 : count;
    }
    if (status)
        fprintf(stderr, "pipestab: %s\n", pipestab_message(solver));
    else
        printf("{\n  \"schema\": 1,\n  \"iterations\": %.0f,\n  \"solve_seconds\": %.6g,\n  "
               "\"share_outside\": %.4f\n}\n",
               iterations / STEPS, whole / STEPS, 1 - inside / whole);
    pipestab_destroy(solver);
    MPI_Finalize();
    return status;
}
