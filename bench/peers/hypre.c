/* A test problem in hypre's Struct BiCGSTAB, with constant coefficients and no preconditioner.
 * With two more arguments, TOLERANCE and jacobi or red-black, it is preconditioned by PFMG
 * multigrid with that smoother, and timed to the tolerance. */
#include "bench/peers/driver.h"

#include <HYPRE_struct_ls.h>
#include <_hypre_struct_mv.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

static HYPRE_StructGrid make_grid(const struct peer_job *job)
{
    int rank, ranks;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    const struct box box = cartesian_box(job->stencil.grid, ranks, rank);
    HYPRE_Int lower[3], upper[3];
    for (int axis = 0; axis < 3; axis++) {
        lower[axis] = (HYPRE_Int)box.first[axis];
        upper[axis] = (HYPRE_Int)(box.first[axis] + box.size[axis] - 1);
    }
    HYPRE_StructGrid grid;
    HYPRE_StructGridCreate(MPI_COMM_WORLD, job->axes, &grid);
    HYPRE_StructGridSetExtents(grid, lower, upper);
    HYPRE_StructGridAssemble(grid);
    return grid;
}

/* Multigrid must see the boundary in the coefficients. */
static void set_coefficients(const struct peer_job *job, HYPRE_StructGrid grid,
                             HYPRE_StructMatrix a)
{
    hypre_Box *box = hypre_BoxArrayBox(hypre_StructGridBoxes(grid), 0);
    const HYPRE_Int *lower = hypre_BoxIMin(box), *upper = hypre_BoxIMax(box);
    double *values = malloc((size_t)hypre_BoxVolume(box) * sizeof *values);
    for (HYPRE_Int p = 0; values && p < job->point_count; p++) {
        const int step[3] = {job->points[p].dx, job->points[p].dy, job->points[p].dz};
        for (int i = 0; i < hypre_BoxVolume(box); i++) {
            values[i] = job->points[p].weight;
            for (int axis = 0, rest = i; axis < job->axes && axis < 3; axis++) {
                const int size = upper[axis] - lower[axis] + 1,
                          at = lower[axis] + rest % size + step[axis];
                values[i] *= at >= 0 && at < job->stencil.grid[axis];
                rest /= size;
            }
        }
        HYPRE_StructMatrixSetBoxValues(a, hypre_BoxIMin(box), hypre_BoxIMax(box), 1, &p, values);
    }
    free(values);
}

/* The vectors' ghost layers stay zero beyond the grid, which makes the Dirichlet boundary. */
static HYPRE_StructMatrix make_matrix(const struct peer_job *job, HYPRE_StructGrid grid,
                                      bool constant)
{
    HYPRE_StructStencil stencil;
    HYPRE_Int entries[MAX_STENCIL_POINTS];
    double values[MAX_STENCIL_POINTS];
    HYPRE_StructStencilCreate(job->axes, job->point_count, &stencil);
    for (int p = 0; p < job->point_count; p++) {
        HYPRE_Int offset[3] = {job->points[p].dx, job->points[p].dy, job->points[p].dz};
        HYPRE_StructStencilSetElement(stencil, p, offset);
        entries[p] = p;
        values[p] = job->points[p].weight;
    }
    HYPRE_StructMatrix a;
    HYPRE_StructMatrixCreate(MPI_COMM_WORLD, grid, stencil, &a);
    if (constant)
        HYPRE_StructMatrixSetConstantEntries(a, job->point_count, entries);
    HYPRE_StructMatrixInitialize(a);
    if (constant)
        HYPRE_StructMatrixSetConstantValues(a, job->point_count, entries, values);
    else
        set_coefficients(job, grid, a);
    HYPRE_StructMatrixAssemble(a);
    HYPRE_StructStencilDestroy(stencil);
    return a;
}

static HYPRE_StructVector make_vector(HYPRE_StructGrid grid, double value)
{
    HYPRE_StructVector vector;
    HYPRE_StructVectorCreate(MPI_COMM_WORLD, grid, &vector);
    HYPRE_StructVectorInitialize(vector);
    HYPRE_StructVectorSetConstantValues(vector, value);
    HYPRE_StructVectorAssemble(vector);
    return vector;
}

static double iterate(HYPRE_StructSolver solver, HYPRE_StructMatrix a, HYPRE_StructVector b,
                      HYPRE_StructVector x, int iterations)
{
    HYPRE_StructVectorSetConstantValues(x, 0);
    HYPRE_StructBiCGSTABSetMaxIter(solver, iterations);
    MPI_Barrier(MPI_COMM_WORLD);
    const double start = MPI_Wtime();
    HYPRE_StructBiCGSTABSolve(solver, a, b, x);
    return MPI_Wtime() - start;
}

static double solve_with_multigrid(HYPRE_StructSolver solver, HYPRE_StructMatrix a,
                                   HYPRE_StructVector b, HYPRE_StructVector x, bool red_black)
{
    HYPRE_StructVectorSetConstantValues(x, 0);
    MPI_Barrier(MPI_COMM_WORLD);
    double seconds = -MPI_Wtime();
    HYPRE_StructSolver multigrid;
    HYPRE_StructPFMGCreate(MPI_COMM_WORLD, &multigrid);
    HYPRE_StructPFMGSetMaxIter(multigrid, 1);
    HYPRE_StructPFMGSetTol(multigrid, 0);
    HYPRE_StructPFMGSetZeroGuess(multigrid);
    HYPRE_StructPFMGSetRelaxType(multigrid, red_black ? 2 : 1);
    HYPRE_StructPFMGSetRAPType(multigrid, red_black);
    HYPRE_StructBiCGSTABSetPrecond(solver, HYPRE_StructPFMGSolve, HYPRE_StructPFMGSetup, multigrid);
    HYPRE_StructBiCGSTABSetup(solver, a, b, x);
    HYPRE_StructBiCGSTABSolve(solver, a, b, x);
    seconds += MPI_Wtime();
    HYPRE_StructPFMGDestroy(multigrid);
    return seconds;
}

int main(int argc, char **argv)
{
    struct peer_job job;
    if (!peer_job_read(argc, argv, &job) || job.file)
        return 2;
    MPI_Init(&argc, &argv);
    HYPRE_Init();
    HYPRE_StructGrid grid = make_grid(&job);
    const double tolerance = argc > 5 && argv[4][0] != '-' ? strtod(argv[4], NULL) : 0;
    HYPRE_StructMatrix a = make_matrix(&job, grid, tolerance == 0);
    HYPRE_StructVector x = make_vector(grid, 1 / sqrt(job.unknowns)), b = make_vector(grid, 0);
    HYPRE_StructMatrixMatvec(1, a, x, 0, b);

    HYPRE_StructSolver solver;
    HYPRE_StructBiCGSTABCreate(MPI_COMM_WORLD, &solver);
    HYPRE_StructBiCGSTABSetTol(solver, tolerance);
    HYPRE_StructBiCGSTABSetMaxIter(solver, job.iterations);
    if (tolerance == 0) {
        HYPRE_StructBiCGSTABSetup(solver, a, b, x);
        iterate(solver, a, b, x, 2); /* warm-up */
    }
    const double seconds =
        tolerance > 0 ? solve_with_multigrid(solver, a, b, x, strcmp(argv[5], "red-black") == 0)
                      : iterate(solver, a, b, x, job.iterations);

    HYPRE_Int iterations;
    HYPRE_StructBiCGSTABGetNumIterations(solver, &iterations);
    const double b_squared = hypre_StructInnerProd(b, b);
    HYPRE_StructMatrixMatvec(-1, a, x, 1, b);
    peer_report((struct peer_outcome){iterations, seconds,
                                      sqrt(hypre_StructInnerProd(b, b) / b_squared), tolerance},
                "hypre " HYPRE_RELEASE_VERSION);

    HYPRE_StructBiCGSTABDestroy(solver);
    HYPRE_StructVectorDestroy(x);
    HYPRE_StructVectorDestroy(b);
    HYPRE_StructMatrixDestroy(a);
    HYPRE_StructGridDestroy(grid);
    HYPRE_Finalize();
    MPI_Finalize();
    return 0;
}
