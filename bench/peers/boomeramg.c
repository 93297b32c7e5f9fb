/* A system in hypre's BiCGSTAB with BoomerAMG, timed to the tolerance. A test problem gets a random
 * right-hand side. It takes two more arguments: TOLERANCE, and the number of levels to coarsen
 * aggressively, which may end in -pcg for conjugate gradients. */
#include "bench/peers/driver.h"

#include <HYPRE.h>
#include <HYPRE_parcsr_ls.h>
#include <_hypre_parcsr_mv.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

struct range {
    HYPRE_BigInt first, last;
};

static HYPRE_IJMatrix make_matrix(struct range own, struct csr rows)
{
    HYPRE_IJMatrix a;
    const int64_t entries = rows.start[own.last - own.first + 1];
    HYPRE_BigInt *columns = calloc((size_t)entries + 1, sizeof *columns); /* of 32 or 64 bits */
    for (int64_t j = rows.start[0]; j < entries; j++)
        columns[j] = rows.column[j];
    HYPRE_IJMatrixCreate(MPI_COMM_WORLD, own.first, own.last, own.first, own.last, &a);
    HYPRE_IJMatrixSetObjectType(a, HYPRE_PARCSR);
    HYPRE_IJMatrixInitialize(a);
    for (HYPRE_BigInt row = own.first; row <= own.last; row++) {
        const int64_t *start = rows.start + (row - own.first);
        HYPRE_Int count = (HYPRE_Int)(start[1] - start[0]);
        HYPRE_IJMatrixSetValues(a, 1, &count, &row, columns + *start, rows.value + *start);
    }
    HYPRE_IJMatrixAssemble(a);
    free(columns);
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

#define KRYLOV(function) (pcg ? HYPRE_ParCSRPCG##function : HYPRE_ParCSRBiCGSTAB##function)

static struct peer_outcome solve(HYPRE_ParCSRMatrix a, HYPRE_ParVector b, HYPRE_ParVector x,
                                 int limit, double tolerance, const char *setting)
{
    const bool pcg = strstr(setting, "pcg");
    MPI_Barrier(MPI_COMM_WORLD);
    const double start = MPI_Wtime();
    HYPRE_Solver solver, multigrid;
    HYPRE_BoomerAMGCreate(&multigrid);
    HYPRE_BoomerAMGSetMaxIter(multigrid, 1);
    HYPRE_BoomerAMGSetTol(multigrid, 0);
    HYPRE_BoomerAMGSetAggNumLevels(multigrid, (HYPRE_Int)strtol(setting, NULL, 10));
    KRYLOV(Create)(MPI_COMM_WORLD, &solver);
    KRYLOV(SetTol)(solver, tolerance);
    KRYLOV(SetMaxIter)(solver, limit);
    if (pcg)
        HYPRE_ParCSRPCGSetTwoNorm(solver, true);
    KRYLOV(SetPrecond)(solver, HYPRE_BoomerAMGSolve, HYPRE_BoomerAMGSetup, multigrid);
    KRYLOV(Setup)(solver, a, b, x);
    KRYLOV(Solve)(solver, a, b, x);
    const double seconds = MPI_Wtime() - start, b_squared = hypre_ParVectorInnerProd(b, b);

    HYPRE_Int iterations;
    KRYLOV(GetNumIterations)(solver, &iterations);
    HYPRE_ParCSRMatrixMatvec(-1, a, x, 1, b);
    KRYLOV(Destroy)(solver);
    HYPRE_BoomerAMGDestroy(multigrid);
    return (struct peer_outcome){(int)iterations, seconds,
                                 sqrt(hypre_ParVectorInnerProd(b, b) / b_squared), tolerance};
}

int main(int argc, char **argv)
{
    struct peer_job job;
    if (!peer_job_read(argc, argv, &job) || argc < 6)
        return 2;
    MPI_Init(&argc, &argv);
    HYPRE_Init();
    struct pool pool = {0};
    job.random_rhs |= !job.file;
    const struct peer_rows rows = peer_own_rows(&job, &pool);
    const struct range own = {(HYPRE_BigInt)rows.first,
                              (HYPRE_BigInt)(rows.first + rows.count - 1)};
    HYPRE_IJMatrix a = make_matrix(own, rows.csr);
    HYPRE_IJVector b = make_vector(own, rows.b), x = make_vector(own, NULL);
    pool_release(&pool);
    void *parcsr_a, *parcsr_b, *parcsr_x;
    HYPRE_IJMatrixGetObject(a, &parcsr_a);
    HYPRE_IJVectorGetObject(b, &parcsr_b);
    HYPRE_IJVectorGetObject(x, &parcsr_x);
    peer_report(solve(parcsr_a, parcsr_b, parcsr_x, job.iterations, strtod(argv[4], NULL), argv[5]),
                "hypre " HYPRE_RELEASE_VERSION);

    HYPRE_IJVectorDestroy(x);
    HYPRE_IJVectorDestroy(b);
    HYPRE_IJMatrixDestroy(a);
    HYPRE_Finalize();
    MPI_Finalize();
    return 0;
}
