/* A system in PETSc. Its own options choose the method, preconditioner and matrix format, and
 * -to TOLERANCE times one whole solve. */
#include "bench/peers/driver.h"

#include <petscksp.h>
#include <stdio.h>
#include <string.h>

static PetscErrorCode assemble(const struct peer_job *job, Mat *a, Vec *x, Vec *b)
{
    struct pool pool = {0};
    const struct peer_rows rows = peer_own_rows(job, &pool);
    const PetscInt count = (PetscInt)rows.count;
    const int64_t first = rows.csr.start[0];
    PetscInt *start, *column; /* of 32 or 64 bits */
    PetscScalar *values;
    PetscCall(PetscMalloc2(count + 1, &start, rows.csr.start[count] - first, &column));
    for (PetscInt i = 0; i <= count; i++)
        start[i] = (PetscInt)(rows.csr.start[i] - first);
    for (PetscInt j = 0; j < start[count]; j++)
        column[j] = rows.csr.column[first + j];
    PetscCall(MatCreate(PETSC_COMM_WORLD, a));
    PetscCall(MatSetSizes(*a, count, count, PETSC_DETERMINE, PETSC_DETERMINE));
    PetscCall(MatSetType(*a, MATAIJ));
    /* Only the call that suits the number of ranks does anything. */
    PetscCall(MatSeqAIJSetPreallocationCSR(*a, start, column, rows.csr.value + first));
    PetscCall(MatMPIAIJSetPreallocationCSR(*a, start, column, rows.csr.value + first));
    PetscCall(MatCreateVecs(*a, x, b));
    PetscCall(VecGetArray(*b, &values));
    memcpy(values, rows.b, (size_t)count * sizeof *values);
    PetscCall(VecRestoreArray(*b, &values));
    pool_release(&pool);
    return PetscFree2(start, column);
}

/* With -sell, products use the sliced ELLPACK format, and only the preconditioner sees AIJ. */
static PetscErrorCode make_solver(Mat a, KSP *ksp)
{
    PetscBool sliced;
    Mat product = NULL;
    PetscCall(PetscOptionsHasName(NULL, NULL, "-sell", &sliced));
    if (sliced)
        PetscCall(MatConvert(a, MATSELL, MAT_INITIAL_MATRIX, &product));
    PetscCall(KSPCreate(PETSC_COMM_WORLD, ksp));
    PetscCall(KSPSetOperators(*ksp, sliced ? product : a, a));
    PetscCall(KSPSetFromOptions(*ksp));
    return MatDestroy(&product);
}

static PetscErrorCode iterate(KSP ksp, Vec b, Vec x, int iterations, double tolerance,
                              double *seconds)
{
    PetscCall(KSPSetTolerances(ksp, tolerance, 0, PETSC_MAX_REAL, iterations));
    if (tolerance == 0)
        PetscCall(KSPSetConvergenceTest(ksp, KSPConvergedSkip, NULL, NULL));
    MPI_Barrier(PETSC_COMM_WORLD);
    *seconds = -MPI_Wtime();
    PetscCall(KSPSolve(ksp, b, x));
    *seconds += MPI_Wtime();
    return 0;
}

static PetscErrorCode report(Mat a, KSP ksp, Vec b, Vec x, double seconds, double tolerance)
{
    Vec r;
    PetscReal r_norm, b_norm;
    PetscInt iterations;
    char version[64];
    PetscCall(VecDuplicate(b, &r));
    PetscCall(MatResidual(a, b, x, r));
    PetscCall(VecNorm(r, NORM_2, &r_norm));
    PetscCall(VecNorm(b, NORM_2, &b_norm));
    PetscCall(KSPGetIterationNumber(ksp, &iterations));
    snprintf(version, sizeof version, "PETSc %d.%d.%d", PETSC_VERSION_MAJOR, PETSC_VERSION_MINOR,
             PETSC_VERSION_SUBMINOR);
    peer_report((struct peer_outcome){(int)iterations, seconds, r_norm / b_norm, tolerance},
                version);
    return VecDestroy(&r);
}

int main(int argc, char **argv)
{
    struct peer_job job;
    if (!peer_job_read(argc, argv, &job))
        return 2;
    Mat a;
    Vec x, b;
    KSP ksp;
    double seconds, tolerance = 0;
    PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
    PetscCall(assemble(&job, &a, &x, &b));
    PetscCall(make_solver(a, &ksp));
    PetscCall(PetscOptionsGetReal(NULL, NULL, "-to", &tolerance, NULL));
    if (tolerance == 0)
        PetscCall(iterate(ksp, b, x, 2, 0, &seconds)); /* set-up and warm-up */
    PetscCall(iterate(ksp, b, x, job.iterations, tolerance, &seconds));
    PetscCall(report(a, ksp, b, x, seconds, tolerance));
    PetscCall(KSPDestroy(&ksp));
    PetscCall(VecDestroy(&x));
    PetscCall(VecDestroy(&b));
    PetscCall(MatDestroy(&a));
    return PetscFinalize();
}
