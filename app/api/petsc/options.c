#include "app/api/petsc/options.h"

#include "app/preconditioner/types.h"

static const char *const library_options[][2] = {
    {"method", "bicgstab, pipe-bicgstab, lag-bicgstab, cg, pipe-cg or auto"},
    {"replace", "none, periodic, auto or grouped"},
    {"period", "iterations between periodic replacements"},
    {"precond", "one of pipestab's, such as mg or auto, in place of the PC"},
    {"drop", "the threshold of ilut"},
    {"reorder", "auto or none"},
    {"null-space", "none, or constant to remove the mean from b and x"},
    {"min-iterations", "the least number of iterations, unless the residual is 0"},
    {"reproducible", "the same bits on any number of ranks"},
    {"latency", "an emulated delay of each reduction"},
    {"halo-latency", "an emulated delay of each halo exchange"},
    {"halo-pieces", "auto, on or off: whether halos are cut below MPI's eager limit"},
    {"trace", "a file for a timeline of the last solve, in Chrome's trace format"},
    {"isa", "baseline, avx2, avx512 or neon"},
};

/* The library's other options, each with what to do instead. */
static const char *const refused_options[][2] = {
    {"tol", "use -ksp_rtol"},
    {"atol", "use -ksp_atol"},
    {"relative-to", "use -ksp_converged_use_initial_residual_norm"},
    {"max-iterations", "use -ksp_max_it"},
    {"iterations", "use -ksp_max_it with -ksp_converged_maxits"},
    {"threads", "each rank has one thread, so use more ranks"},
    {"pin", "the launcher places the ranks"},
    {"progress", "each rank drives its own reductions"},
    {"products", "a stored matrix's products are always stored"},
};

static PetscErrorCode refuse_other_options(KSP ksp)
{
    PetscFunctionBegin;
    for (size_t i = 0; i < sizeof refused_options / sizeof *refused_options; i++) {
        char flag[64];
        PetscBool given;
        PetscCall(PetscSNPrintf(flag, sizeof flag, "%s%s", plug_in_of(ksp)->solver->prefix,
                                refused_options[i][0]));
        PetscCall(PetscOptionsHasName(((PetscObject)ksp)->options, ((PetscObject)ksp)->prefix, flag,
                                      &given));
        PetscCheck(!given, PetscObjectComm((PetscObject)ksp), PETSC_ERR_SUP,
                   "%s does not apply under PETSc: %s", flag, refused_options[i][1]);
    }
    PetscFunctionReturn(0);
}

PetscErrorCode plug_in_set_from_options(KSP ksp, option_items PetscOptionsObject)
{
    struct plug_in *plugin = plug_in_of(ksp);
    PetscFunctionBegin;
    PetscOptionsHeadBegin(PetscOptionsObject, "pipestab options");
    for (size_t i = 0; i < sizeof library_options / sizeof *library_options; i++) {
        const char *name = library_options[i][0];
        char flag[64], value[PETSC_MAX_PATH_LEN] = "";
        PetscBool given = PETSC_FALSE;
        PetscCall(PetscSNPrintf(flag, sizeof flag, "%s%s", plugin->solver->prefix, name));
        PetscCall(PetscOptionsString(flag, library_options[i][1], NULL, value, value, sizeof value,
                                     &given));
        if (!given)
            continue;
        PipestabCall(ksp, pipestab_set(plugin->solver, name, value));
        plugin->has_own_choice |= strcmp(name, "precond") == 0;
        if (strcmp(name, "min-iterations") == 0)
            plugin->min_iterations =
                (PetscInt)PetscMin(plugin->solver->config.min_iterations, PETSC_MAX_INT);
    }
    /* PETSc itself has this option only from version 3.20 on. */
    PetscCall(PetscOptionsInt("-ksp_min_it", "the least number of iterations", NULL,
                              plugin->min_iterations, &plugin->min_iterations, NULL));
    PetscOptionsHeadEnd();
    PetscCall(refuse_other_options(ksp));
    PetscFunctionReturn(0);
}

PetscErrorCode plug_in_view(KSP ksp, PetscViewer viewer)
{
    const pipestab *solver = plug_in_of(ksp)->solver;
    const struct settings settings = config_settings(&solver->config, NULL);
    PetscBool ascii;
    PetscFunctionBegin;
    PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
    if (ascii)
        PetscCall(PetscViewerASCIIPrintf(viewer, "  pipestab %s: method %s, replacement %s\n",
                                         PIPESTAB_VERSION, config_method_name(&solver->config),
                                         replace_names[settings.replace]));
    if (!ascii || !solver->has_outcome)
        PetscFunctionReturn(0);
    const struct outcome *last = &solver->outcome;
    if (settings.precond->calls_user)
        PetscCall(PetscViewerASCIIPrintf(viewer, "  preconditioner: applied by PETSc\n"));
    else
        PetscCall(PetscViewerASCIIPrintf(viewer, "  preconditioner: %s, on pipestab's kernels\n",
                                         last->strategy.precond->name));
    const char *const texts[] = {last->notes.message, last->warning.message,
                                 last->diagnosis.message};
    for (int i = 0; i < 3; i++)
        if (*texts[i])
            PetscCall(PetscViewerASCIIPrintf(viewer, "  %s\n", texts[i]));
    PetscFunctionReturn(0);
}
