/* The KSP type "pipestab". It preconditions on the right, so its norms are unpreconditioned. */
#include "app/api/petsc/operators.h"
#include "app/api/petsc/options.h"
#include "app/api/petsc/pc.h"
#include "app/setup/system_solve.h"

#include <float.h>

/* How often a solve may go on after PETSc's own product has contradicted the library's. */
enum { MOST_ROUNDS = 4 };
enum { WORK_VECTORS = 3 };

static bool has_default_test(KSP ksp)
{
    return ksp->converged == KSPConvergedDefault;
}

static bool met_a_tolerance(KSPConvergedReason reason)
{
    return reason > 0 && reason != KSP_CONVERGED_ITS;
}

static PetscInt min_iterations(KSP ksp)
{
    PetscInt least = PetscMax(plug_in_of(ksp)->min_iterations, ksp->chknorm + 1);
#if PETSC_VERSION_GE(3, 20, 0)
    least = PetscMax(least, ksp->min_it);
#endif
    return least;
}

static PetscErrorCode report(KSP ksp, PetscInt iteration, PetscReal norm)
{
    PetscFunctionBegin;
    ksp->its = iteration;
    ksp->rnorm = norm;
    PetscCall(KSPLogResidualHistory(ksp, norm));
    PetscCall(KSPMonitor(ksp, iteration, norm));
    PetscCall(ksp->converged(ksp, iteration, norm, &ksp->reason, ksp->cnvP));
    if (met_a_tolerance(ksp->reason) && iteration < min_iterations(ksp) && norm > 0)
        ksp->reason = KSP_CONVERGED_ITERATING;
    PetscFunctionReturn(0);
}

/* Under the default test the recursive residual only proposes, and the library's b - A x decides.
 * A lagged residual peaks high by nature, so only a divergence tolerance of the user's applies. */
static bool convergence_test(void *context, int64_t iteration, double residual)
{
    KSP ksp = context;
    struct plug_in *plugin = plug_in_of(ksp);
    iteration += plugin->earlier_iterations;
    if (iteration > ksp->its && isfinite(residual) && !plugin->failure && !plugin->pc.failure) {
        plugin->failure = report(ksp, (PetscInt)iteration, residual * plugin->b_norm);
        const bool peak = ksp->reason == KSP_DIVERGED_DTOL &&
                          plugin->solver->system.setup.solver->settings.method->lags &&
                          (ksp->divtol == 1e4 || ksp->divtol == 1e5);
        if (has_default_test(ksp) && (met_a_tolerance(ksp->reason) || peak))
            ksp->reason = KSP_CONVERGED_ITERATING;
    }
    return !ksp->reason && !plugin->failure;
}

static PetscErrorCode reserve_work(KSP ksp)
{
    return plug_in_of(ksp)->work
               ? 0
               : VecDuplicateVecs(ksp->vec_rhs, WORK_VECTORS, &plug_in_of(ksp)->work);
}

/* The norm of b - A x, by PETSc's own product. */
static PetscErrorCode residual_norm(KSP ksp, PetscReal *norm)
{
    struct plug_in *plugin = plug_in_of(ksp);
    Mat a;
    PetscFunctionBegin;
    PetscCall(KSPGetOperators(ksp, &a, NULL));
    PetscCall(reserve_work(ksp));
    PetscCall(MatResidual(a, plugin->b, ksp->vec_sol, plugin->work[0]));
    PetscCall(VecNorm(plugin->work[0], NORM_2, norm));
    PetscFunctionReturn(0);
}

static PetscErrorCode measure_b(KSP ksp)
{
    struct plug_in *plugin = plug_in_of(ksp);
    const PetscScalar *given;
    PetscScalar *consistent;
    PetscFunctionBegin;
    plugin->b = ksp->vec_rhs;
    PetscCall(VecNorm(plugin->b, NORM_2, &plugin->b_norm));
    if (!plugin->solver->config.removes_constant || PetscIsInfOrNanReal(plugin->b_norm))
        PetscFunctionReturn(0);
    PetscCall(operators_pass_matrix(ksp, false));
    if (ksp->reason)
        PetscFunctionReturn(0);

    PetscCall(reserve_work(ksp));
    PetscCall(VecGetArrayRead(ksp->vec_rhs, &given));
    PetscCall(VecGetArrayWrite(plugin->b = plugin->work[2], &consistent));
    const bool ok = system_make_consistent(&plugin->solver->system, given, consistent,
                                           &plugin->solver->message);
    PetscCall(VecRestoreArrayWrite(plugin->b, &consistent));
    PetscCall(VecRestoreArrayRead(ksp->vec_rhs, &given));
    PipestabCall(ksp, ok ? SOLVED : library_fail(plugin->solver, BAD_INPUT));
    PetscCall(VecNorm(plugin->b, NORM_2, &plugin->b_norm));
    PetscFunctionReturn(0);
}

/* Under the default test, only the library can accept a guess, since it also scales the rows. */
static PetscErrorCode check_start(KSP ksp)
{
    struct plug_in *plugin = plug_in_of(ksp);
    PetscFunctionBegin;
    PetscCall(measure_b(ksp));
    if (ksp->reason)
        PetscFunctionReturn(0);
    PetscReal norm = plugin->b_norm;
    if (!ksp->guess_zero)
        PetscCall(residual_norm(ksp, &norm));
    ksp->its = 0;
    KSPCheckNorm(ksp, norm);
    PetscCall(report(ksp, 0, norm));
    plugin->is_relative_to_guess = !ksp->guess_zero && (ksp->rnorm0 == norm || plugin->b_norm == 0);
    /* With a guess, PETSc's test takes the norm of b itself, and does not know of the mean. */
    if (plugin->b != ksp->vec_rhs && has_default_test(ksp) && ksp->rnorm0 != norm)
        ksp->ttol = PetscMax(ksp->abstol, ksp->rtol * (plugin->b_norm > 0 ? plugin->b_norm : norm));
    if (has_default_test(ksp) && met_a_tolerance(ksp->reason) && !ksp->guess_zero && norm > 0)
        ksp->reason = KSP_CONVERGED_ITERATING;
    plugin->b_norm = plugin->b_norm > 0 ? plugin->b_norm : 1;
    PetscFunctionReturn(0);
}

/* One solve of the library's, from the present x, to `margin` times the KSP's tolerance. */
static PetscErrorCode run(KSP ksp, double margin, int *status)
{
    struct plug_in *plugin = plug_in_of(ksp);
    struct config *config = &plugin->solver->config;
    const PetscScalar *b;
    PetscScalar *x;
    PetscBool reuses;
    PetscFunctionBegin;
    plugin->earlier_iterations = ksp->its;
    const double allowed = has_default_test(ksp) ? margin * ksp->ttol : 0;
    config->relative_to_guess = plugin->is_relative_to_guess;
    config->tolerance = fmin(
        fmax(DBL_MIN, allowed / (config->relative_to_guess ? ksp->rnorm : plugin->b_norm)), 1e300);
    config->min_iterations = PetscMax(0, min_iterations(ksp) - ksp->its);
    config->max_iterations = ksp->max_it - ksp->its;
    PetscCall(KSPGetReusePreconditioner(ksp, &reuses));
    config->reuses_preconditioner = reuses;
    plugin->solver->observer =
        (struct observer){.convergence_test = convergence_test, .context = ksp};
    PetscCall(VecGetArrayRead(ksp->vec_rhs, &b));
    PetscCall(VecGetArray(ksp->vec_sol, &x));
    plugin->iterating = true;
    plugin->failure = plugin->pc.failure = 0;
    *status = pipestab_solve(plugin->solver, b, x);
    plugin->iterating = false;
    PetscCall(VecRestoreArray(ksp->vec_sol, &x));
    PetscCall(VecRestoreArrayRead(ksp->vec_rhs, &b));
    PetscCall(plugin->failure);
    PetscCall(plugin->pc.failure);
    PetscFunctionReturn(0);
}

/* If pipestab's factorisation fails, PETSc's PC takes over, and either shifts the matrix or
 * reports the failure. */
static PetscErrorCode precondition_and_run(KSP ksp, double margin)
{
    struct plug_in *plugin = plug_in_of(ksp);
    const char *stand_in = NULL;
    int status = BAD_INPUT;
    PetscFunctionBegin;
    if (!plugin->has_own_choice)
        PetscCall(pc_find_stand_in(ksp, &stand_in));
    if (stand_in && strcmp(stand_in, plugin->solver->config.precond->name) != 0)
        PipestabCall(ksp, pipestab_set(plugin->solver, "precond", stand_in));
    if (stand_in || plugin->has_own_choice)
        PetscCall(run(ksp, margin, &status));
    if (status == BAD_INPUT && !plugin->has_own_choice &&
        !(stand_in && strcmp(stand_in, "none") == 0)) {
        PetscCall(pc_pass(ksp));
        PetscCall(run(ksp, margin, &status));
    }
    PipestabCall(ksp, status);
    PetscFunctionReturn(0);
}

static PetscErrorCode conclude(KSP ksp)
{
    const struct plug_in *plugin = plug_in_of(ksp);
    const struct result *result = &plugin->solver->outcome.result;
    const enum status status = plugin->solver->outcome.status;
    Mat a;
    MatNullSpace null_space;
    PCFailedReason failure;
    PetscFunctionBegin;
    PetscCall(PCGetFailedReason(ksp->pc, &failure));
    PetscCall(KSPGetOperators(ksp, &a, NULL));
    PetscCall(MatGetNullSpace(a, &null_space));
    if (null_space)
        PetscCall(MatNullSpaceRemove(null_space, ksp->vec_sol));
    ksp->its = plugin->earlier_iterations + (PetscInt)result->iterations;
    ksp->rnorm = result->best.norms.unscaled * plugin->b_norm;
    if (!ksp->reason && !has_default_test(ksp)) /* x may be exact before the user's test is met. */
        PetscCall(ksp->converged(ksp, ksp->its, ksp->rnorm, &ksp->reason, ksp->cnvP));
    if (ksp->reason)
        PetscFunctionReturn(0);
    if (status == STATUS_CONVERGED)
        ksp->reason = ksp->rnorm < ksp->abstol ? KSP_CONVERGED_ATOL : KSP_CONVERGED_RTOL;
    else if (comm_max(&plugin->solver->comm, failure != PC_NOERROR) > 0)
        ksp->reason = KSP_DIVERGED_PC_FAILED;
    else if (ksp->converged == KSPConvergedSkip)
        ksp->reason = KSP_CONVERGED_ITS;
    else if (status == STATUS_MAX_ITERATIONS)
        ksp->reason = KSP_DIVERGED_ITS;
    else
        ksp->reason = status == STATUS_DIVERGED ? KSP_DIVERGED_DTOL : KSP_DIVERGED_BREAKDOWN;
    PetscFunctionReturn(0);
}

/* Checks the outcome with PETSc's own product. A success must pass the KSP's test again. Any other
 * outcome stands unless it shows that the library's copy of the matrix is out of date. */
static PetscErrorCode verify(KSP ksp, bool *stands)
{
    const struct plug_in *plugin = plug_in_of(ksp);
    const bool success = met_a_tolerance(ksp->reason);
    PetscReal norm;
    PetscFunctionBegin;
    *stands = true;
    if (!success && (plugin->matrix.is_fresh || ksp->normtype == KSP_NORM_NONE))
        PetscFunctionReturn(0);
    PetscCall(residual_norm(ksp, &norm));
    if (PetscIsInfOrNanReal(norm)) {
        ksp->reason = KSP_DIVERGED_NANORINF;
    } else if (!success) {
        *stands = PetscAbsReal(norm - ksp->rnorm) <= 0.01 * norm + 1e-13 * plugin->b_norm;
    } else if (has_default_test(ksp)) {
        *stands = norm <= ksp->ttol;
    } else {
        KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
        PetscCall(ksp->converged(ksp, ksp->its, norm, &reason, ksp->cnvP));
        *stands = reason > 0 || norm == 0;
    }
    ksp->rnorm = norm;
    PetscFunctionReturn(0);
}

static PetscErrorCode solve(KSP ksp)
{
    struct plug_in *plugin = plug_in_of(ksp);
    double margin = 1;
    PetscFunctionBegin;
    PetscCall(pc_resume(ksp));
    PetscCheck(!ksp->transpose_solve, PetscObjectComm((PetscObject)ksp), PETSC_ERR_SUP,
               "pipestab cannot solve with the transpose; add -ksp_use_explicittranspose");
    PetscCall(check_start(ksp));
    if (!ksp->reason && plugin->b == ksp->vec_rhs)
        PetscCall(operators_pass_matrix(ksp, false));
    for (int round = 1; !ksp->reason; round++) {
        bool stands;
        PetscCall(precondition_and_run(ksp, margin));
        PetscCall(conclude(ksp));
        PetscCall(verify(ksp, &stands));
        if (stands)
            break;
        ksp->reason = KSP_CONVERGED_ITERATING;
        if (plugin->matrix.is_fresh)
            margin /= 2; /* The two products round differently. */
        else
            PetscCall(operators_pass_matrix(ksp, true));
        if (!ksp->reason && (ksp->its >= ksp->max_it || round == MOST_ROUNDS))
            ksp->reason = ksp->its >= ksp->max_it ? KSP_DIVERGED_ITS : KSP_DIVERGED_BREAKDOWN;
    }
    PetscFunctionReturn(0);
}

static PetscErrorCode build_solution(KSP ksp, Vec into, Vec *solution)
{
    struct plug_in *plugin = plug_in_of(ksp);
    Vec present = ksp->vec_sol;
    PetscFunctionBegin;
    if (plugin->iterating) {
        PetscScalar *x, *spare;
        PetscCall(reserve_work(ksp));
        PetscCall(VecGetArrayWrite(present = plugin->work[0], &x));
        PetscCall(VecGetArrayWrite(plugin->work[1], &spare));
        system_current_x(&plugin->solver->system, x, spare);
        PetscCall(VecRestoreArrayWrite(plugin->work[1], &spare));
        PetscCall(VecRestoreArrayWrite(present, &x));
    }
    if (solution)
        *solution = into ? into : present;
    if (into)
        PetscCall(VecCopy(present, into));
    PetscFunctionReturn(0);
}

static PetscErrorCode reset(KSP ksp)
{
    struct plug_in *plugin = plug_in_of(ksp);
    PetscFunctionBegin;
    PetscCall(VecDestroyVecs(plugin->work ? WORK_VECTORS : 0, &plugin->work));
    PetscCall(pc_reset(&plugin->pc));
    plugin->matrix = (struct matrix_copy){0};
    PetscFunctionReturn(0);
}

static PetscErrorCode destroy(KSP ksp)
{
    PetscFunctionBegin;
    PetscCall(reset(ksp));
    pipestab_destroy(plug_in_of(ksp)->solver);
    ksp->setupnewmatrix = PETSC_FALSE;
    if (ksp->presolve == pc_begin_solve)
        ksp->presolve = NULL;
    PetscCall(KSPDestroyDefault(ksp));
    PetscFunctionReturn(0);
}

/* A PETSc program fills its cores with ranks, and its launcher places them. */
static PetscErrorCode create(KSP ksp)
{
    struct plug_in *plugin;
    PetscFunctionBegin;
    PetscCall(PetscNew(&plugin));
    ksp->data = plugin;
    PipestabCall(ksp, pipestab_create(PetscObjectComm((PetscObject)ksp), &plugin->solver));
    plugin->solver->prefix = "-ksp_pipestab_";
    PipestabCall(ksp, pipestab_set(plugin->solver, "threads", "1"));
    PipestabCall(ksp, pipestab_set(plugin->solver, "pin", "none"));
    PipestabCall(ksp, pipestab_set(plugin->solver, "progress", "poll"));
    PetscCall(KSPSetSupportedNorm(ksp, KSP_NORM_UNPRECONDITIONED, PC_RIGHT, 3));
    PetscCall(KSPSetSupportedNorm(ksp, KSP_NORM_NONE, PC_RIGHT, 1));
    ksp->setupnewmatrix = PETSC_TRUE;
    if (!ksp->presolve)
        ksp->presolve = pc_begin_solve;
    ksp->ops->setup = pc_defer_set_up;
    ksp->ops->solve = solve;
    ksp->ops->reset = reset;
    ksp->ops->destroy = destroy;
    ksp->ops->view = plug_in_view;
    ksp->ops->setfromoptions = plug_in_set_from_options;
    ksp->ops->buildsolution = build_solution;
    ksp->ops->buildresidual = KSPBuildResidualDefault;
    PetscFunctionReturn(0);
}

PETSC_EXTERN PetscErrorCode PetscDLLibraryRegister_pipestab_petsc(void)
{
    return KSPRegister("pipestab", create);
}
