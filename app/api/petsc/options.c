#include "app/api/petsc/options.h"

#include "app/preconditioner/types.h"

PetscErrorCode plug_in_set_from_options(KSP ksp, option_items PetscOptionsObject)
{
    struct plug_in *plugin = plug_in_of(ksp);
    PetscFunctionBegin;
    PetscOptionsHeadBegin(PetscOptionsObject, "pipestab options");
    for (const struct option_row *option = config_options; option->name; option++) {
        const char *name = option->name;
        char flag[64], help[HELP_LENGTH], value[PETSC_MAX_PATH_LEN] = "";
        PetscBool given = PETSC_FALSE;
        PetscCall(PetscSNPrintf(flag, sizeof flag, "%s%s", plugin->solver->prefix, name));
        option_describe(option, help);
        if (option->under_petsc)
            PetscCall(PetscOptionsHasName(((PetscObject)ksp)->options, ((PetscObject)ksp)->prefix,
                                          flag, &given));
        else
            PetscCall(PetscOptionsString(flag, help, NULL, value, value, sizeof value, &given));
        if (!given)
            continue;
        PetscCheck(!option->under_petsc, PetscObjectComm((PetscObject)ksp), PETSC_ERR_SUP,
                   "%s does not apply under PETSc: %s", flag, option->under_petsc);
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
    PetscFunctionReturn(0);
}

PetscErrorCode plug_in_view(KSP ksp, PetscViewer viewer)
{
    const pipestab *solver = plug_in_of(ksp)->solver;
    const struct settings settings = config_settings(&solver->config, NULL, solver->config.precond);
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
    if (settings.precond == &precond_user)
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
