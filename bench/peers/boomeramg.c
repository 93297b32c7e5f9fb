/* A test problem in hypre's BiCGSTAB with BoomerAMG, timed to the tolerance on a random right-hand
 * side. It takes two more arguments: TOLERANCE, and the number of levels to coarsen aggressively.
 */
#include "bench/peers/driver.h"

#include <HYPRE.h>
#include <HYPRE_parcsr_ls.h>
#include <_hypre_parcsr_mv.h>
#include <math.h>
#include <stdlib.h>

/* A slab's unknowns are consecutive. */
struct range {
    HYPRE_BigInt first, last;
};

static HYPRE_IJMatrix make_matrix(const struct peer_job *job, const struct box *slab,
                                  struct range own, const double *coefficients)
{
    HYPRE_IJMatrix a;
    HYPRE_IJMatrixCreate(MPI_COMM_WORLD, own.first, own.last, own.first, own.last, &a);
    HYPRE_IJMatrixSetObjectType(a, HYPRE_PARCSR);
    HYPRE_IJMatrixInitialize(a);
    for (HYPRE_BigInt row = own.first; row <= own.last; row++) {
        HYPRE_BigInt columns[MAX_STENCIL_POINTS];
        double values[MAX_STENCIL_POINTS];
        HYPRE_Int count = 0;
        for (int p = 0; p < job->point_count; p++) {
            columns[count] = (HYPRE_BigInt)peer_unknown(job, slab, row - own.first, job->points[p]);
            values[count] = *coefficients++;
            count += values[count] != 0;
        }
        HYPRE_IJMatrixSetValues(a, 1, &count, &row, columns, values);
    }
    HYPRE_IJMatrixAssemble(a);
    return a;
}

/* Without values, the vector is zero. */
static HYPRE_IJVector make_vector(struct range own, const double *values)
{
    HYPRE_IJVector vector;
    HYPRE_IJVectorCreate(MPI_COMM_WORLD, own.first, own.last, &vector);
    HYPRE_IJVectorSetObjectType(vector, HYPRE_PARCSR);
    HYPRE_IJVectorInitialize(vector);
    if (values)
        HYPRE_IJVectorSetValues(vector, (HYPRE_Int)(own.last - own.first + 1), NULL, values);
    HYPRE_IJVectorAssemble(vector);
    return vector;
}

static struct peer_outcome solve(HYPRE_ParCSRMatrix a, HYPRE_ParVector b, HYPRE_ParVector x,
                                 int limit, double tolerance, int aggressive_levels)
{
    MPI_Barrier(MPI_COMM_WORLD);
    const double start = MPI_Wtime();
    HYPRE_Solver solver, multigrid;
    HYPRE_BoomerAMGCreate(&multigrid);
    HYPRE_BoomerAMGSetMaxIter(multigrid, 1);
    HYPRE_BoomerAMGSetTol(multigrid, 0);
    HYPRE_BoomerAMGSetAggNumLevels(multigrid, aggressive_levels);
    HYPRE_ParCSRBiCGSTABCreate(MPI_COMM_WORLD, &solver);
    HYPRE_ParCSRBiCGSTABSetTol(solver, tolerance);
    HYPRE_ParCSRBiCGSTABSetMaxIter(solver, limit);
    HYPRE_ParCSRBiCGSTABSetPrecond(solver, HYPRE_BoomerAMGSolve, HYPRE_BoomerAMGSetup, multigrid);
    HYPRE_ParCSRBiCGSTABSetup(solver, a, b, x);
    HYPRE_ParCSRBiCGSTABSolve(solver, a, b, x);
    const double seconds = MPI_Wtime() - start, b_squared = hypre_ParVectorInnerProd(b, b);

    HYPRE_Int iterations;
    HYPRE_ParCSRBiCGSTABGetNumIterations(solver, &iterations);
    HYPRE_ParCSRMatrixMatvec(-1, a, x, 1, b);
    HYPRE_ParCSRBiCGSTABDestroy(solver);
    HYPRE_BoomerAMGDestroy(multigrid);
    return (struct peer_outcome){iterations, seconds,
                                 sqrt(hypre_ParVectorInnerProd(b, b) / b_squared), tolerance};
}

int main(int argc, char **argv)
{
    struct peer_job job;
    if (!peer_job_read(argc, argv, &job) || job.file || argc < 6)
        return 2;
    MPI_Init(&argc, &argv);
    HYPRE_Init();
    int rank, ranks;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    const struct box slab = cartesian_slab(job.stencil.grid, job.axes - 1, 1, ranks, rank);
    const int64_t first = peer_unknown(&job, &slab, 0, (struct stencil_point){0});
    const struct range own = {
        (HYPRE_BigInt)first,
        (HYPRE_BigInt)(first + slab.size[0] * slab.size[1] * slab.size[2] - 1)};

    struct pool pool = {0};
    HYPRE_IJMatrix a = make_matrix(&job, &slab, own, peer_coefficients(&job, &slab, &pool));
    HYPRE_IJVector b = make_vector(own, peer_random_rhs(&job, &slab, &pool)),
                   x = make_vector(own, NULL);
    pool_release(&pool);
    void *objects[3];
    HYPRE_IJMatrixGetObject(a, &objects[0]);
    HYPRE_IJVectorGetObject(b, &objects[1]);
    HYPRE_IJVectorGetObject(x, &objects[2]);
    peer_report(solve(objects[0], objects[1], objects[2], job.iterations, strtod(argv[4], NULL),
                      (int)strtol(argv[5], NULL, 10)),
                "hypre " HYPRE_RELEASE_VERSION);

    HYPRE_IJVectorDestroy(x);
    HYPRE_IJVectorDestroy(b);
    HYPRE_IJMatrixDestroy(a);
    HYPRE_Finalize();
    MPI_Finalize();
    return 0;
}
