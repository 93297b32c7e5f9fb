#include "app/api/petsc/operators.h"

#include <math.h>
#include <string.h>

struct copy {
    int64_t *start, *column;
    double *value;
};

static PetscErrorCode copy_rows(Mat a, struct copy copy)
{
    PetscInt first, end;
    PetscCall(MatGetOwnershipRange(a, &first, &end));
    for (PetscInt row = first; row < end; row++) {
        const int64_t at = copy.start[row - first];
        PetscInt count;
        const PetscInt *columns;
        const PetscScalar *values;
        PetscCall(MatGetRow(a, row, &count, &columns, &values));
        copy.start[row - first + 1] = at + count;
        for (PetscInt j = 0; j < count; j++) {
            copy.column[at + j] = columns[j];
            copy.value[at + j] = values[j];
        }
        PetscCall(MatRestoreRow(a, row, &count, &columns, &values));
    }
    return 0;
}

static PetscErrorCode pass_rows(KSP ksp, Mat a, pipestab *solver, bool same_pattern)
{
    PetscInt rows;
    MatInfo info;
    struct copy copy;
    PetscCall(MatGetLocalSize(a, &rows, NULL));
    PetscCall(MatGetInfo(a, MAT_LOCAL, &info));
    const size_t entries = (size_t)info.nz_used;
    PetscCall(PetscMalloc3(rows + 1, &copy.start, entries, &copy.column, entries, &copy.value));
    copy.start[0] = 0;
    PetscCall(copy_rows(a, copy));
    const size_t listed = (size_t)copy.start[rows];
    double trouble[2] = {!isfinite(max_abs(listed, copy.value)),
                         !same_pattern || listed != solver->listed};
    comm_max_each(&solver->comm, trouble, 2);
    const int status = trouble[0] > 0 ? SOLVED
                       : trouble[1] > 0
                           ? pipestab_set_csr(solver, rows, copy.start, copy.column, copy.value)
                           : pipestab_update_values(solver, copy.value);
    PetscCall(PetscFree3(copy.start, copy.column, copy.value));
    ksp->reason = trouble[0] > 0 ? KSP_DIVERGED_NANORINF : ksp->reason;
    PipestabCall(ksp, solver, status);
    return 0;
}

static PetscErrorCode is_aij(Mat a, PetscBool *yes)
{
    return PetscObjectBaseTypeCompareAny((PetscObject)a, yes, MATSEQAIJ, MATMPIAIJ, "");
}

PetscErrorCode operators_pass_matrix(struct operators *operators, KSP ksp, pipestab *solver)
{
    Mat a, converted = NULL;
    PetscObjectId id;
    PetscObjectState values, pattern;
    PetscBool aij, matrix_free, has_rows, nested;
    PetscCall(KSPGetOperators(ksp, &a, NULL));
    PetscCall(PetscObjectGetId((PetscObject)a, &id));
    PetscCall(PetscObjectStateGet((PetscObject)a, &values));
    PetscCall(MatGetNonzeroState(a, &pattern));
    const bool same = id == operators->id && library_has_matrix(solver);
    if (!comm_max(&solver->comm, !same || values != operators->values))
        return 0;

    PetscCall(is_aij(a, &aij));
    PetscCall(MatHasOperation(a, MATOP_GET_ROW, &has_rows));
    PetscCall(PetscObjectTypeCompare((PetscObject)a, MATNEST, &nested));
    PetscCall(PetscObjectTypeCompareAny((PetscObject)a, &matrix_free, MATSHELL, MATMFFD, ""));
    PetscCheck(!matrix_free && (has_rows || nested), PetscObjectComm((PetscObject)ksp),
               PETSC_ERR_SUP,
               "pipestab needs the matrix's entries, and one of type %s has none to give; assemble "
               "it, or use -ksp_type bcgs",
               ((PetscObject)a)->type_name);
    if (!aij)
        PetscCall(MatConvert(a, MATAIJ, MAT_INITIAL_MATRIX, &converted));
    PetscCall(
        pass_rows(ksp, aij ? a : converted, solver, same && aij && pattern == operators->pattern));
    operators->id = ksp->reason ? 0 : id;
    operators->values = values;
    operators->pattern = pattern;
    return MatDestroy(&converted);
}

static PetscErrorCode is_type(void *object, const char *type, PetscBool *yes)
{
    return PetscObjectTypeCompare((PetscObject)object, type, yes);
}

static PetscErrorCode is_plain_ilu(PC pc, PetscBool *yes)
{
    PetscInt levels;
    MatSolverType package;
    PetscCall(is_type(pc, PCILU, yes));
    if (!*yes)
        return 0;
    PetscCall(PCFactorGetLevels(pc, &levels));
    PetscCall(PCFactorGetMatSolverType(pc, &package));
    *yes = levels == 0 && (!package || strcmp(package, MATSOLVERPETSC) == 0);
    return 0;
}

static PetscErrorCode is_block_ilu(PC pc, PetscBool *yes)
{
    PetscInt count;
    KSP *blocks;
    PetscCall(is_type(pc, PCBJACOBI, yes));
    if (!*yes)
        return is_plain_ilu(pc, yes);
    PetscCall(PCBJacobiGetSubKSP(pc, &count, NULL, &blocks));
    *yes = count == 1;
    if (*yes)
        PetscCall(is_type(blocks[0], KSPPREONLY, yes));
    return *yes ? is_plain_ilu(blocks[0]->pc, yes) : 0;
}

static PetscErrorCode is_plain_jacobi(PC pc, PetscBool *yes)
{
    PCJacobiType kind;
    PetscBool absolute;
    PetscCall(is_type(pc, PCJACOBI, yes));
    if (!*yes)
        return 0;
    PetscCall(PCJacobiGetType(pc, &kind));
    PetscCall(PCJacobiGetUseAbs(pc, &absolute));
    *yes = kind == PC_JACOBI_DIAGONAL && !absolute;
    return 0;
}

PetscErrorCode operators_own_precond(KSP ksp, const char **name)
{
    Mat a, for_pc;
    PetscBool none, jacobi, ilu, aij;
    PetscCall(KSPGetOperators(ksp, &a, &for_pc));
    PetscCall(is_aij(a, &aij));
    PetscCall(is_type(ksp->pc, PCNONE, &none));
    PetscCall(is_plain_jacobi(ksp->pc, &jacobi));
    PetscCall(is_block_ilu(ksp->pc, &ilu));
    int everywhere = ilu && aij;
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &everywhere, 1, MPI_INT, MPI_MIN,
                               PetscObjectComm((PetscObject)ksp)));
    *name = none ? "none" : a != for_pc ? NULL : jacobi ? "jacobi" : everywhere ? "ilu" : NULL;
    return 0;
}

static PetscErrorCode apply_pc(struct operators *operators, PetscErrorCode (*apply)(PC, Vec, Vec),
                               const double *in, double *out)
{
    PetscCall(VecPlaceArray(operators->in, in));
    PetscCall(VecPlaceArray(operators->out, out));
    const PetscErrorCode status = apply(operators->pc, operators->in, operators->out);
    PetscCall(VecResetArray(operators->in));
    PetscCall(VecResetArray(operators->out));
    return status;
}

static int apply(void *context, const double *in, double *out)
{
    struct operators *operators = context;
    return operators->failure ? operators->failure
                              : (operators->failure = apply_pc(operators, PCApply, in, out));
}

static int apply_transposed(void *context, const double *in, double *out)
{
    struct operators *operators = context;
    return operators->failure
               ? operators->failure
               : (operators->failure = apply_pc(operators, PCApplyTranspose, in, out));
}

PetscErrorCode operators_pass_pc(struct operators *operators, KSP ksp, pipestab *solver)
{
    PetscBool transposes;
    if (!operators->in) {
        PetscCall(VecDuplicate(ksp->vec_rhs, &operators->in));
        PetscCall(VecDuplicate(ksp->vec_sol, &operators->out));
    }
    operators->pc = ksp->pc;
    operators->failure = 0;
    PetscCall(PCApplyTransposeExists(ksp->pc, &transposes));
    PipestabCall(ksp, solver,
                 pipestab_set_preconditioner(solver, apply, transposes ? apply_transposed : NULL,
                                             operators));
    return 0;
}

PetscErrorCode operators_reset(struct operators *operators)
{
    PetscCall(VecDestroy(&operators->in));
    PetscCall(VecDestroy(&operators->out));
    *operators = (struct operators){0};
    return 0;
}
