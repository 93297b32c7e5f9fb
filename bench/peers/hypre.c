/* A test problem in hypre's Struct BiCGSTAB, with no preconditioner. With two more arguments,
 * TOLERANCE and jacobi or red-black, it is preconditioned by PFMG multigrid with that smoother, and
 * timed to the tolerance on a random right-hand side. A smoother's name may end in -all, to smooth
 * on every level, and then in -pcg, for conjugate gradients on a matrix in symmetric storage. */
#include "bench/peers/driver.h"

#include <HYPRE_struct_ls.h>
#include <_hypre_struct_mv.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define KRYLOV(function) (pcg ? HYPRE_StructPCG##function : HYPRE_StructBiCGSTAB##function)

static HYPRE_StructGrid make_grid(const struct peer_job *job, struct box box)
{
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

static hypre_Box *own_box(HYPRE_StructGrid grid)
{
    return hypre_BoxArrayBox(hypre_StructGridBoxes(grid), 0);
}

/* The vectors' ghost layers stay zero beyond the grid, which makes the Dirichlet boundary. */
static HYPRE_StructMatrix make_matrix(const struct peer_job *job, HYPRE_StructGrid grid,
                                      double *coefficients, bool symmetric)
{
    const bool constant = !coefficients;
    HYPRE_StructStencil stencil;
    HYPRE_Int entries[WIDE_POINTS];
    double values[WIDE_POINTS];
    HYPRE_StructStencilCreate(job->axes, job->point_count, &stencil);
    for (int p = 0; p < job->point_count; p++) {
        HYPRE_Int offset[3] = {job->points[p].dx, job->points[p].dy, job->points[p].dz};
        HYPRE_StructStencilSetElement(stencil, p, offset);
        entries[p] = p;
        values[p] = job->points[p].weight;
    }
    HYPRE_StructMatrix a;
    HYPRE_StructMatrixCreate(MPI_COMM_WORLD, grid, stencil, &a);
    HYPRE_StructMatrixSetSymmetric(a, symmetric);
    if (constant)
        HYPRE_StructMatrixSetConstantEntries(a, job->point_count, entries);
    HYPRE_StructMatrixInitialize(a);
    if (constant)
        HYPRE_StructMatrixSetConstantValues(a, job->point_count, entries, values);
    else
        HYPRE_StructMatrixSetBoxValues(a, hypre_BoxIMin(own_box(grid)),
                                       hypre_BoxIMax(own_box(grid)), job->point_count, entries,
                                       coefficients);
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
                                   HYPRE_StructVector b, HYPRE_StructVector x, const char *smoother)
{
    const bool pcg = strstr(smoother, "pcg");
    HYPRE_StructVectorSetConstantValues(x, 0);
    MPI_Barrier(MPI_COMM_WORLD);
    double seconds = -MPI_Wtime();
    const bool red_black = strstr(smoother, "red-black");
    HYPRE_StructSolver multigrid;
    HYPRE_StructPFMGCreate(MPI_COMM_WORLD, &multigrid);
    HYPRE_StructPFMGSetMaxIter(multigrid, 1);
    HYPRE_StructPFMGSetTol(multigrid, 0);
    HYPRE_StructPFMGSetZeroGuess(multigrid);
    HYPRE_StructPFMGSetRelaxType(multigrid, red_black ? 2 : 1);
    HYPRE_StructPFMGSetRAPType(multigrid, red_black);
    HYPRE_StructPFMGSetSkipRelax(multigrid, !strstr(smoother, "-all"));
    KRYLOV(SetPrecond)(solver, HYPRE_StructPFMGSolve, HYPRE_StructPFMGSetup, multigrid);
    KRYLOV(Setup)(solver, a, b, x);
    KRYLOV(Solve)(solver, a, b, x);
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
    int rank, ranks;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    const struct box box = cartesian_box(job.stencil.grid, ranks, rank);
    struct pool pool = {0};
    HYPRE_StructGrid grid = make_grid(&job, box);
    const double tolerance = argc > 5 && argv[4][0] != '-' ? strtod(argv[4], NULL) : 0;
    /* Multigrid must see the boundary in the coefficients, even those of a constant stencil. */
    const bool is_plain = tolerance == 0 && !job.stencil.varies,
               pcg = tolerance > 0 && strstr(argv[5], "pcg");
    HYPRE_StructMatrix a =
        make_matrix(&job, grid, is_plain ? NULL : peer_coefficients(&job, &box, &pool), pcg);
    HYPRE_StructVector x = make_vector(grid, 1 / sqrt(job.unknowns)), b = make_vector(grid, 0);
    if (is_plain)
        HYPRE_StructMatrixMatvec(1, a, x, 0, b);
    else
        HYPRE_StructVectorSetBoxValues(b, hypre_BoxIMin(own_box(grid)),
                                       hypre_BoxIMax(own_box(grid)),
                                       peer_random_rhs(&job, &box, &pool));
    pool_release(&pool);

    HYPRE_StructSolver solver;
    KRYLOV(Create)(MPI_COMM_WORLD, &solver);
    KRYLOV(SetTol)(solver, tolerance);
    KRYLOV(SetMaxIter)(solver, job.iterations);
    if (pcg)
        HYPRE_StructPCGSetTwoNorm(solver, true);
    if (tolerance == 0) {
        HYPRE_StructBiCGSTABSetup(solver, a, b, x);
        iterate(solver, a, b, x, 2); /* warm-up */
    }
    const double seconds = tolerance > 0 ? solve_with_multigrid(solver, a, b, x, argv[5])
                                         : iterate(solver, a, b, x, job.iterations);

    HYPRE_Int iterations;
    KRYLOV(GetNumIterations)(solver, &iterations);
    const double b_squared = hypre_StructInnerProd(b, b);
    HYPRE_StructMatrixMatvec(-1, a, x, 1, b);
    peer_report((struct peer_outcome){(int)iterations, seconds,
                                      sqrt(hypre_StructInnerProd(b, b) / b_squared), tolerance},
                "hypre " HYPRE_RELEASE_VERSION);

    KRYLOV(Destroy)(solver);
    HYPRE_StructVectorDestroy(x);
    HYPRE_StructVectorDestroy(b);
    HYPRE_StructMatrixDestroy(a);
    HYPRE_StructGridDestroy(grid);
    HYPRE_Finalize();
    MPI_Finalize();
    return 0;
}
