#include "app/api/petsc/pc.h"

#include "app/api/petsc/operators.h"

static PetscErrorCode is_type(void *object, const char *type, PetscBool *yes)
{
    return PetscObjectTypeCompare((PetscObject)object, type, yes);
}

/* PETSc has no function that reads these settings back. */
static PetscErrorCode has_factor_option(PC pc, PetscBool *yes)
{
    static const char *const names[] = {
        "-pc_factor_mat_ordering_type", "-pc_factor_nonzeros_along_diagonal",
        "-pc_factor_drop_tolerance", "-pc_factor_column_pivot", "-pc_factor_zeropivot"};
    PetscFunctionBegin;
    *yes = PETSC_FALSE;
    for (size_t i = 0; !*yes && i < sizeof names / sizeof *names; i++)
        PetscCall(PetscOptionsHasName(((PetscObject)pc)->options, ((PetscObject)pc)->prefix,
                                      names[i], yes));
    PetscFunctionReturn(0);
}

static PetscErrorCode is_plain_ilu(PC pc, PetscBool *yes)
{
    PetscInt levels;
    MatSolverType package;
    MatFactorShiftType shift;
    PetscBool in_place, fills_diagonal, has_option;
    PetscFunctionBegin;
    PetscCall(is_type(pc, PCILU, yes));
    if (!*yes)
        PetscFunctionReturn(0);
    PetscCall(PCFactorGetLevels(pc, &levels));
    PetscCall(PCFactorGetMatSolverType(pc, &package));
    PetscCall(PCFactorGetShiftType(pc, &shift));
    PetscCall(PCFactorGetUseInPlace(pc, &in_place));
    PetscCall(PCFactorGetAllowDiagonalFill(pc, &fills_diagonal));
    PetscCall(has_factor_option(pc, &has_option));
    *yes = levels == 0 && (!package || strcmp(package, MATSOLVERPETSC) == 0) &&
           shift == MAT_SHIFT_NONE && !in_place && !fills_diagonal && !has_option;
    PetscFunctionReturn(0);
}

static PetscErrorCode is_block_ilu(PC pc, PetscBool *yes)
{
    PetscInt count;
    KSP *blocks;
    PetscFunctionBegin;
    PetscCall(is_type(pc, PCBJACOBI, yes));
    if (!*yes) {
        PetscCall(is_plain_ilu(pc, yes));
        PetscFunctionReturn(0);
    }
    PetscCall(PCSetUp(pc)); /* This creates the blocks, and does not factorise them. */
    PetscCall(PCBJacobiGetSubKSP(pc, &count, NULL, &blocks));
    *yes = count == 1 && blocks[0]->pc;
    if (*yes)
        PetscCall(is_type(blocks[0], KSPPREONLY, yes));
    if (*yes)
        PetscCall(is_plain_ilu(blocks[0]->pc, yes));
    PetscFunctionReturn(0);
}

static PetscErrorCode is_plain_jacobi(PC pc, PetscBool *yes)
{
    PCJacobiType kind;
    PetscBool absolute;
    PetscFunctionBegin;
    PetscCall(is_type(pc, PCJACOBI, yes));
    if (!*yes)
        PetscFunctionReturn(0);
    PetscCall(PCJacobiGetType(pc, &kind));
    PetscCall(PCJacobiGetUseAbs(pc, &absolute));
    *yes = kind == PC_JACOBI_DIAGONAL && !absolute;
    PetscFunctionReturn(0);
}

PetscErrorCode pc_find_stand_in(KSP ksp, const char **name)
{
    Mat a, for_pc;
    PetscBool none, jacobi, ilu, aij;
    PetscFunctionBegin;
    PetscCall(KSPGetOperators(ksp, &a, &for_pc));
    PetscCall(is_aij(a, &aij));
    PetscCall(is_type(ksp->pc, PCNONE, &none));
    PetscCall(is_plain_jacobi(ksp->pc, &jacobi));
    PetscCall(is_block_ilu(ksp->pc, &ilu));
    const bool everywhere = comm_max(&plug_in_of(ksp)->solver->comm, !ilu || !aij) == 0;
    *name = none ? "none" : a != for_pc ? NULL : jacobi ? "jacobi" : everywhere ? "ilu" : NULL;
    plug_in_of(ksp)->pc.ilu_stands_in = *name && strcmp(*name, "ilu") == 0;
    PetscFunctionReturn(0);
}

/* The KSP keeps its operators in its PC, so they go along. */
static PetscErrorCode exchange_pc(KSP ksp, PC other)
{
    Mat a, for_pc;
    PetscFunctionBegin;
    PetscCall(KSPGetOperators(ksp, &a, &for_pc));
    PetscCall(PCSetOperators(other, a, for_pc));
    PetscCall(KSPSetPC(ksp, other));
    PetscFunctionReturn(0);
}

static PetscErrorCode suspend(KSP ksp)
{
    struct pc_link *link = &plug_in_of(ksp)->pc;
    PetscBool knoll; /* That guess applies the PC. */
    PetscFunctionBegin;
    PetscCall(KSPGetInitialGuessKnoll(ksp, &knoll));
    if (!link->is_inside_solve || !link->ilu_stands_in || knoll)
        PetscFunctionReturn(0);
    if (!link->idle) {
        PetscCall(PCCreate(PetscObjectComm((PetscObject)ksp), &link->idle));
        PetscCall(PCSetType(link->idle, PCNONE));
    }
    PetscCall(PetscObjectReference((PetscObject)(link->suspended = ksp->pc)));
    PetscCall(exchange_pc(ksp, link->idle));
    PetscFunctionReturn(0);
}

static PetscErrorCode resume(KSP ksp)
{
    struct pc_link *link = &plug_in_of(ksp)->pc;
    PetscFunctionBegin;
    link->is_inside_solve = false;
    if (link->suspended)
        PetscCall(exchange_pc(ksp, link->suspended));
    PetscCall(PCDestroy(&link->suspended));
    PetscFunctionReturn(0);
}

PetscErrorCode pc_begin_solve(KSP ksp, Vec b, Vec x, void *context)
{
    (void)b, (void)x, (void)context;
    PetscFunctionBegin;
    PetscCall(resume(ksp));
    plug_in_of(ksp)->pc.is_inside_solve = true;
    if (ksp->setupstage == KSP_SETUP_NEWRHS) /* PETSc will then not call pc_defer_set_up. */
        PetscCall(suspend(ksp));
    PetscFunctionReturn(0);
}

PetscErrorCode pc_defer_set_up(KSP ksp)
{
    const char *stand_in;
    PetscFunctionBegin;
    if (plug_in_of(ksp)->has_own_choice) {
        PetscCall(PCSetType(ksp->pc, PCNONE));
    } else if (!plug_in_of(ksp)->pc.suspended) {
        PetscCall(pc_find_stand_in(ksp, &stand_in));
        PetscCall(suspend(ksp));
    }
    PetscFunctionReturn(0);
}

/* PETSc has called PCPreSolve on the idle PC, and will call PCPostSolve on the KSP's own. */
PetscErrorCode pc_resume(KSP ksp)
{
    PC suspended = plug_in_of(ksp)->pc.suspended;
    PetscFunctionBegin;
    if (suspended) {
        PetscCall(PCPostSolve(ksp->pc, ksp));
        PetscCall(PCPreSolve(suspended, ksp));
    }
    PetscFunctionReturn(resume(ksp));
}

static PetscErrorCode apply_pc(struct pc_link *link, PetscErrorCode (*apply)(PC, Vec, Vec),
                               const double *in, double *out)
{
    PetscFunctionBegin;
    PetscCall(VecPlaceArray(link->in, in));
    PetscCall(VecPlaceArray(link->out, out));
    const PetscErrorCode status = apply(link->applied, link->in, link->out);
    PetscCall(VecResetArray(link->in));
    PetscCall(VecResetArray(link->out));
    PetscFunctionReturn(status);
}

static int apply(void *context, const double *in, double *out)
{
    struct pc_link *link = context;
    return link->failure ? link->failure : (link->failure = apply_pc(link, PCApply, in, out));
}

static int apply_transposed(void *context, const double *in, double *out)
{
    struct pc_link *link = context;
    return link->failure ? link->failure
                         : (link->failure = apply_pc(link, PCApplyTranspose, in, out));
}

PetscErrorCode pc_pass(KSP ksp)
{
    struct pc_link *link = &plug_in_of(ksp)->pc;
    pipestab *solver = plug_in_of(ksp)->solver;
    PetscBool transposes;
    PetscFunctionBegin;
    if (!link->in) {
        PetscCall(VecDuplicate(ksp->vec_rhs, &link->in));
        PetscCall(VecDuplicate(ksp->vec_sol, &link->out));
    }
    PetscCall(PCSetUp(ksp->pc));
    PetscCall(PCApplyTransposeExists(ksp->pc, &transposes));
    pipestab_preconditioner *transposed = transposes ? apply_transposed : NULL;
    if (solver->config.precond != &precond_user || link->applied != ksp->pc ||
        solver->user.apply_transposed != transposed)
        PipestabCall(ksp, pipestab_set_preconditioner(solver, apply, transposed, link));
    link->applied = ksp->pc;
    PetscFunctionReturn(0);
}

PetscErrorCode pc_reset(struct pc_link *link)
{
    PetscFunctionBegin;
    PetscCall(PCDestroy(&link->suspended));
    PetscCall(PCDestroy(&link->idle));
    PetscCall(VecDestroy(&link->in));
    PetscCall(VecDestroy(&link->out));
    *link = (struct pc_link){0};
    PetscFunctionReturn(0);
}
