/* A test problem in PETSc. Its own options choose the method, preconditioner and matrix format.
 * "file PATH" in place of the problem loads a binary matrix, and -to TOLERANCE times one whole
 * solve. */
#include "bench/peers/driver.h"

#include <math.h>
#include <petscksp.h>
#include <stdio.h>

static PetscErrorCode add_row(const struct peer_job *job, Mat a, PetscInt row)
{
    const int64_t *grid = job->stencil.grid;
    PetscInt columns[MAX_STENCIL_POINTS], count = 0;
    PetscScalar values[MAX_STENCIL_POINTS];
    for (const struct stencil_point *point = job->points; point < job->points + job->point_count;
         point++) {
        const int64_t x = row % grid[0] + point->dx, y = row / grid[0] % grid[1] + point->dy,
                      z = row / grid[0] / grid[1] + point->dz;
        if (x < 0 || x >= grid[0] || y < 0 || y >= grid[1] || z < 0 || z >= grid[2])
            continue;
        columns[count] = (PetscInt)((z * grid[1] + y) * grid[0] + x);
        values[count++] = point->weight;
    }
    return MatSetValues(a, 1, &row, count, columns, values, INSERT_VALUES);
}

static PetscErrorCode assemble(const struct peer_job *job, Mat *a)
{
    if (job->file) {
        PetscViewer viewer;
        PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, job->file, FILE_MODE_READ, &viewer));
        PetscCall(MatCreate(PETSC_COMM_WORLD, a));
        PetscCall(MatLoad(*a, viewer));
        return PetscViewerDestroy(&viewer);
    }
    const PetscInt n = (PetscInt)job->unknowns, width = job->point_count;
    PetscInt first, end;
    PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, n, n, width, NULL,
                           width / 2, NULL, a));
    PetscCall(MatGetOwnershipRange(*a, &first, &end));
    for (PetscInt row = first; row < end; row++)
        PetscCall(add_row(job, *a, row));
    PetscCall(MatAssemblyBegin(*a, MAT_FINAL_ASSEMBLY));
    return MatAssemblyEnd(*a, MAT_FINAL_ASSEMBLY);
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
    peer_report((struct peer_outcome){iterations, seconds, r_norm / b_norm, tolerance}, version);
    return VecDestroy(&r);
}

int main(int argc, char **argv)
{
    struct peer_job job;
    if (!peer_job_read(argc, argv, &job) || (!job.file && job.stencil.varies))
        return 2;
    Mat a;
    Vec x, b;
    KSP ksp;
    double seconds, tolerance = 0;
    PetscInt unknowns;
    PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
    PetscCall(assemble(&job, &a));
    PetscCall(MatCreateVecs(a, &x, &b));
    PetscCall(VecGetSize(x, &unknowns));
    PetscCall(VecSet(x, 1 / sqrt(unknowns)));
    PetscCall(MatMult(a, x, b));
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
