/* The KSP type "pipestab". It preconditions on the right, so its norms are unpreconditioned. */
#include "app/api/petsc/operators.h"

#include <float.h>
#include <math.h>
#include <petsc/private/pcimpl.h>
#include <string.h>

#if defined(PETSC_USE_COMPLEX) || !defined(PETSC_USE_REAL_DOUBLE)
#error "pipestab needs a PETSc with real double precision"
#endif

#if PETSC_VERSION_GE(3, 23, 0)
typedef PetscOptionItems option_items;
#else
typedef PetscOptionItems *option_items;
#endif

struct plug_in {
    pipestab *solver;
    struct operators operators;
    bool has_own_choice; /* of preconditioner, from our option, so the PC does not apply */
    bool iterating;
    PetscReal b_norm;
    PetscErrorCode failure; /* of a monitor or a test */
    Vec *work;              /* for the solution at hand */
};

static struct plug_in *self(KSP ksp)
{
    return ksp->data;
}

static bool has_default_test(KSP ksp)
{
    return ksp->converged == KSPConvergedDefault;
}

static PetscErrorCode report(KSP ksp, PetscInt iteration, PetscReal norm)
{
    ksp->its = iteration;
    ksp->rnorm = norm;
    PetscCall(KSPLogResidualHistory(ksp, norm));
    PetscCall(KSPMonitor(ksp, iteration, norm));
    return ksp->converged(ksp, iteration, norm, &ksp->reason, ksp->cnvP);
}

/* Under the default test the recursive residual only proposes, and the library's b - A x decides.
 * A lagged residual peaks high by nature, so only a divergence tolerance of the user's applies. */
static bool convergence_test(void *context, int64_t iteration, double residual)
{
    KSP ksp = context;
    struct plug_in *plugin = self(ksp);
    if (iteration > ksp->its && isfinite(residual) && !plugin->failure &&
        !plugin->operators.failure) {
        plugin->failure = report(ksp, (PetscInt)iteration, residual * plugin->b_norm);
        const bool peak = ksp->reason == KSP_DIVERGED_DTOL &&
                          plugin->solver->config.settings.method->lags &&
                          (ksp->divtol == 1e4 || ksp->divtol == 1e5);
        if (has_default_test(ksp) && (ksp->reason > 0 || peak))
            ksp->reason = KSP_CONVERGED_ITERATING;
    }
    return !ksp->reason && !plugin->failure;
}

static PetscErrorCode check_start(KSP ksp)
{
    struct plug_in *plugin = self(ksp);
    Mat a;
    PetscCall(VecNorm(ksp->vec_rhs, NORM_2, &plugin->b_norm));
    PetscReal norm = plugin->b_norm;
    if (!ksp->guess_zero) {
        PetscCall(KSPGetOperators(ksp, &a, NULL));
        if (!plugin->work)
            PetscCall(VecDuplicateVecs(ksp->vec_sol, 2, &plugin->work));
        PetscCall(MatResidual(a, ksp->vec_rhs, ksp->vec_sol, plugin->work[0]));
        PetscCall(VecNorm(plugin->work[0], NORM_2, &norm));
    }
    ksp->its = 0;
    KSPCheckNorm(ksp, norm);
    return report(ksp, 0, norm);
}

static PetscErrorCode run(KSP ksp, int *status)
{
    struct plug_in *plugin = self(ksp);
    struct settings *settings = &plugin->solver->config.settings;
    const PetscScalar *b;
    PetscScalar *x;
    settings->criteria.tolerance =
        fmax(DBL_MIN, has_default_test(ksp) && plugin->b_norm > 0 ? ksp->ttol / plugin->b_norm : 0);
    settings->criteria.max_iterations = ksp->max_it;
    plugin->solver->observer =
        (struct observer){.convergence_test = convergence_test, .context = ksp};
    PetscCall(VecGetArrayRead(ksp->vec_rhs, &b));
    PetscCall(VecGetArray(ksp->vec_sol, &x));
    plugin->iterating = true;
    plugin->failure = 0;
    *status = pipestab_solve(plugin->solver, b, x);
    plugin->iterating = false;
    PetscCall(VecRestoreArray(ksp->vec_sol, &x));
    PetscCall(VecRestoreArrayRead(ksp->vec_rhs, &b));
    return plugin->failure ? plugin->failure : plugin->operators.failure;
}

/* If pipestab's factorisation fails, PETSc's PC takes over, and either shifts the matrix or
 * reports the failure. */
static PetscErrorCode precondition_and_run(KSP ksp, int *status)
{
    struct plug_in *plugin = self(ksp);
    const char *own = NULL;
    if (plugin->has_own_choice)
        return run(ksp, status);
    PetscCall(operators_own_precond(ksp, &own));
    if (own) {
        PipestabCall(ksp, plugin->solver, pipestab_set(plugin->solver, "precond", own));
        PetscCall(run(ksp, status));
        if (*status != BAD_INPUT || strcmp(own, "none") == 0)
            return 0;
    }
    PetscCall(operators_pass_pc(&plugin->operators, ksp, plugin->solver));
    return run(ksp, status);
}

static PetscErrorCode conclude(KSP ksp)
{
    const struct plug_in *plugin = self(ksp);
    const struct result *result = &plugin->solver->outcome.result;
    ksp->its = (PetscInt)result->iterations;
    ksp->rnorm = result->best.norms.plain * plugin->b_norm;
    if (!ksp->reason && !has_default_test(ksp)) /* exact, say, before the user's test was met */
        PetscCall(ksp->converged(ksp, ksp->its, ksp->rnorm, &ksp->reason, ksp->cnvP));
    if (ksp->reason)
        return 0;
    if (result->status == STATUS_CONVERGED)
        ksp->reason = ksp->rnorm < ksp->abstol ? KSP_CONVERGED_ATOL : KSP_CONVERGED_RTOL;
    else if (comm_max(&plugin->solver->comm, ksp->pc->failedreason != PC_NOERROR) > 0)
        ksp->reason = KSP_DIVERGED_PC_FAILED;
    else if (ksp->converged == KSPConvergedSkip)
        ksp->reason = KSP_CONVERGED_ITS;
    else
        ksp->reason = result->status == STATUS_MAX_ITERATIONS ? KSP_DIVERGED_ITS
                      : result->status == STATUS_DIVERGED     ? KSP_DIVERGED_DTOL
                                                              : KSP_DIVERGED_BREAKDOWN;
    return 0;
}

static PetscErrorCode solve(KSP ksp)
{
    struct plug_in *plugin = self(ksp);
    int status;
    Mat a;
    MatNullSpace null_space;
    PetscCheck(!ksp->transpose_solve, PetscObjectComm((PetscObject)ksp), PETSC_ERR_SUP,
               "pipestab cannot solve with the transpose; add -ksp_use_explicittranspose");
    PetscCall(check_start(ksp));
    if (!ksp->reason)
        PetscCall(operators_pass_matrix(&plugin->operators, ksp, plugin->solver));
    if (ksp->reason)
        return 0;
    PetscCall(precondition_and_run(ksp, &status));
    PipestabCall(ksp, plugin->solver, status);
    PetscCall(KSPGetOperators(ksp, &a, NULL));
    PetscCall(MatGetNullSpace(a, &null_space));
    if (null_space)
        PetscCall(MatNullSpaceRemove(null_space, ksp->vec_sol));
    return conclude(ksp);
}

static PetscErrorCode build_solution(KSP ksp, Vec into, Vec *solution)
{
    struct plug_in *plugin = self(ksp);
    Vec present = ksp->vec_sol;
    if (plugin->iterating) {
        PetscScalar *x, *spare;
        if (!plugin->work)
            PetscCall(VecDuplicateVecs(ksp->vec_rhs, 2, &plugin->work));
        PetscCall(VecGetArrayWrite(present = plugin->work[0], &x));
        PetscCall(VecGetArrayWrite(plugin->work[1], &spare));
        system_current_x(&plugin->solver->system, x, spare);
        PetscCall(VecRestoreArrayWrite(plugin->work[1], &spare));
        PetscCall(VecRestoreArrayWrite(present, &x));
    }
    if (solution)
        *solution = into ? into : present;
    return into ? VecCopy(present, into) : 0;
}

static PetscErrorCode set_from_options(KSP ksp, option_items PetscOptionsObject)
{
    static const char *const options[][2] = {
        {"method", "bicgstab, pipe-bicgstab, lag-bicgstab, cg or pipe-cg"},
        {"replace", "none, periodic, auto or grouped"},
        {"period", "iterations between periodic replacements"},
        {"precond", "one of pipestab's, such as auto, in place of the PC"},
        {"drop", "the threshold of ilut"},
        {"reorder", "auto or none"},
        {"isa", "baseline, avx2, avx512 or neon"}};
    struct plug_in *plugin = self(ksp);
    PetscOptionsHeadBegin(PetscOptionsObject, "pipestab options");
    for (size_t i = 0; i < sizeof options / sizeof *options; i++) {
        char flag[64], value[64] = "";
        PetscBool given = PETSC_FALSE;
        PetscCall(PetscSNPrintf(flag, sizeof flag, "%s%s", plugin->solver->prefix, options[i][0]));
        PetscCall(
            PetscOptionsString(flag, options[i][1], NULL, value, value, sizeof value, &given));
        if (given)
            PipestabCall(ksp, plugin->solver, pipestab_set(plugin->solver, options[i][0], value));
        plugin->has_own_choice |= given && strcmp(options[i][0], "precond") == 0;
    }
    PetscOptionsHeadEnd();
    return 0;
}

static PetscErrorCode view(KSP ksp, PetscViewer viewer)
{
    const pipestab *solver = self(ksp)->solver;
    const struct settings *settings = &solver->config.settings;
    PetscBool ascii;
    PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
    if (!ascii)
        return 0;
    PetscCall(PetscViewerASCIIPrintf(viewer, "  pipestab %s: method %s, replacement %s\n",
                                     PIPESTAB_VERSION, settings->method->name,
                                     replace_names[settings->replace]));
    if (!solver->has_outcome)
        return 0;
    const struct outcome *last = &solver->outcome;
    if (settings->precond == &precond_user)
        PetscCall(PetscViewerASCIIPrintf(viewer, "  preconditioner: applied by PETSc\n"));
    else
        PetscCall(PetscViewerASCIIPrintf(viewer, "  preconditioner: %s, on pipestab's kernels\n",
                                         last->strategy.precond->name));
    const char *const texts[] = {last->notes.message, last->warning.message,
                                 last->diagnosis.message};
    for (int i = 0; i < 3; i++)
        if (*texts[i])
            PetscCall(PetscViewerASCIIPrintf(viewer, "  %s\n", texts[i]));
    return 0;
}

static PetscErrorCode set_up(KSP ksp)
{
    (void)ksp; /* the matrix may change until the solve */
    return 0;
}

static PetscErrorCode reset(KSP ksp)
{
    PetscCall(VecDestroyVecs(self(ksp)->work ? 2 : 0, &self(ksp)->work));
    return operators_reset(&self(ksp)->operators);
}

static PetscErrorCode destroy(KSP ksp)
{
    PetscCall(reset(ksp));
    pipestab_destroy(self(ksp)->solver);
    return KSPDestroyDefault(ksp);
}

/* A PETSc program fills its cores with ranks, and its launcher places them. */
static PetscErrorCode create(KSP ksp)
{
    struct plug_in *plugin;
    PetscCall(PetscNew(&plugin));
    ksp->data = plugin;
    PipestabCall(ksp, plugin->solver,
                 pipestab_create(PetscObjectComm((PetscObject)ksp), &plugin->solver));
    plugin->solver->prefix = "-ksp_pipestab_";
    PipestabCall(ksp, plugin->solver, pipestab_set(plugin->solver, "threads", "1"));
    PipestabCall(ksp, plugin->solver, pipestab_set(plugin->solver, "pin", "none"));
    PipestabCall(ksp, plugin->solver, pipestab_set(plugin->solver, "progress", "poll"));
    PetscCall(KSPSetSupportedNorm(ksp, KSP_NORM_UNPRECONDITIONED, PC_RIGHT, 3));
    PetscCall(KSPSetSupportedNorm(ksp, KSP_NORM_NONE, PC_RIGHT, 1));
    ksp->ops->setup = set_up;
    ksp->ops->solve = solve;
    ksp->ops->reset = reset;
    ksp->ops->destroy = destroy;
    ksp->ops->view = view;
    ksp->ops->setfromoptions = set_from_options;
    ksp->ops->buildsolution = build_solution;
    ksp->ops->buildresidual = KSPBuildResidualDefault;
    return 0;
}

PETSC_EXTERN PetscErrorCode PetscDLLibraryRegister_pipestab_petsc(void)
{
    return KSPRegister("pipestab", create);
}
