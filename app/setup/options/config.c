#include "app/setup/options/config.h"

#include "app/preconditioner/types.h"
#include "app/preconditioner/user_preconditioner.h"
#include "app/solver/methods/methods.h"

#include <float.h>
#include <stdio.h>

static const char *method_at(int index)
{
    return index > 0 && !methods[index - 1] ? NULL : methods[index] ? methods[index]->name : "auto";
}

static const char *precond_at(int index)
{
    return preconditioner_types[index] ? preconditioner_types[index]->name : NULL;
}

static const char *isa_at(int index)
{
    return index == 0 ? "auto" : index <= ISA_COUNT ? isa_name(index - 1) : NULL;
}

#define FIELD(member) OPTION_FIELD(struct config, member)
#define MOST_ITERATIONS 1e12

const struct option_row config_options[] = {
    {"method", VALUE_NAME, FIELD(method), FOR_SYSTEMS | FOR_TOPOLOGY, "NAME", " (pipe-bicgstab)",
     CHANGE_MACHINE, .name_at = method_at},
    {"precond", VALUE_NAME, FIELD(precond), FOR_SYSTEMS, "NAME", " (none)", CHANGE_SETUP_OPTION,
     .name_at = precond_at},
    {"drop", VALUE_REAL, FIELD(drop), FOR_SYSTEMS, "T",
     "ilut's threshold; 0 for exact factors (1e-3)", CHANGE_SETUP_OPTION,
     .most = 1 - DBL_EPSILON / 2, .range = "a number from 0 to below 1"},
    {"reorder", VALUE_NAME, FIELD(reorder), FOR_SYSTEMS, "NAME",
     ": renumber a large matrix where that is faster (auto)", CHANGE_SETUP_OPTION,
     OPTION_NAMES("none", "auto")},
    {"dots", VALUE_NAME, FIELD(dots), FOR_SYSTEMS, "NAME",
     ": when pipe-bicgstab takes its dots; late is the paper's order (auto)", CHANGE_SETUP_OPTION,
     OPTION_NAMES("auto", "early", "late")},
    {"replace", VALUE_NAME, FIELD(replace), FOR_SOLVE, "NAME", ": residual replacement (by method)",
     CHANGE_SETUP_OPTION, .names = replace_names},
    {"period", VALUE_COUNT, FIELD(period), FOR_SOLVE, "N",
     "iterations between periodic replacements (100)", CHANGE_SETUP_OPTION, .least = 1,
     .most = MOST_ITERATIONS},
    {"tol", VALUE_REAL, FIELD(tolerance), FOR_SOLVE, "T",
     "target for ||b - Ax|| / ||b||, also with scaled rows (1e-6)", .least = DBL_TRUE_MIN,
     .most = DBL_MAX,
     .range = "a number above 0; for a fixed amount of work use " SETTING("iterations"),
     .under_petsc = "use -ksp_rtol"},
    {"atol", VALUE_REAL, FIELD(absolute_tolerance), FOR_SOLVE, "T",
     "also stop at ||b - Ax|| <= T (0)", .most = DBL_MAX, .range = "a number of 0 or more",
     .under_petsc = "use -ksp_atol"},
    {"relative-to", VALUE_NAME, FIELD(relative_to_guess), FOR_SOLVE, "NAME",
     ": the tolerance is relative to b, or to the guess's residual (b)", OPTION_NAMES("b", "guess"),
     .under_petsc = "use -ksp_converged_use_initial_residual_norm"},
    {"null-space", VALUE_NAME, FIELD(removes_constant), FOR_SOLVE, "NAME",
     ": make b consistent, and remove x's mean (none)", OPTION_NAMES("none", "constant")},
    {"min-iterations", VALUE_COUNT, FIELD(min_iterations), FOR_SOLVE, "N",
     "iterate at least N times, unless the residual is 0 (0)", .most = MOST_ITERATIONS},
    {"max-iterations", VALUE_COUNT, FIELD(max_iterations), FOR_SOLVE, "N",
     "give up after N iterations (20000)", .most = MOST_ITERATIONS,
     .under_petsc = "use -ksp_max_it"},
    {"iterations", VALUE_COUNT, FIELD(max_iterations), FOR_SOLVE, "N",
     "exactly N iterations: no stopping test, no restart", .most = MOST_ITERATIONS,
     .under_petsc = "use -ksp_max_it with -ksp_converged_maxits"},
    {"reproducible", VALUE_FLAG, FIELD(reproducible), FOR_SOLVE,
     .help = "the same bits on any number of ranks and threads", CHANGE_SETUP_OPTION},
    {"trace", VALUE_PATH, FIELD(trace), FOR_SOLVE, "FILE",
     .help = "write a timeline of threads and messages, in Chrome's format"},
    {"threads", VALUE_COUNT, FIELD(threads), FOR_ALL, "N",
     "compute threads per rank (OMP_NUM_THREADS, or the cores)", CHANGE_MACHINE, .least = 1,
     .most = MAX_THREADS, .under_petsc = "each rank has one thread, so use more ranks"},
    {"progress", VALUE_NAME, FIELD(progress), FOR_ALL, "NAME", ": who drives the reductions",
     CHANGE_MACHINE, progress_names, .under_petsc = "each rank drives its own reductions"},
    {"latency", VALUE_TIME, FIELD(latency), FOR_ALL, "TIME",
     "emulated delay of each reduction, as 50us or 2ms", .change = CHANGE_MACHINE},
    {"latency-p99", VALUE_TIME, FIELD(latency_p99), FOR_ALL & ~FOR_OVERLAP, "TIME",
     "its 99th percentile; the latency is then a lognormal's median", .change = CHANGE_MACHINE},
    {"halo-latency", VALUE_TIME, FIELD(halo_latency), FOR_SOLVE, "TIME",
     "emulated delay of each halo exchange", .change = CHANGE_MACHINE},
    {"emulated-nodes", VALUE_COUNT, FIELD(emulated_nodes), FOR_SOLVE, "N",
     "the grid is one node's share of N, for the levels that mg delays (1)", CHANGE_MACHINE,
     .least = 1, .most = 1 << 20},
    {"halo-pieces", VALUE_NAME, FIELD(halo_pieces), FOR_SYSTEMS | FOR_RATE, "NAME",
     ": cut halos below MPI's eager limit (auto, where faster)", CHANGE_MACHINE,
     OPTION_NAMES("auto", "on", "off")},
    {"pin", VALUE_NAME, FIELD(pin), FOR_ALL, "NAME", ": bind threads to cores (auto)",
     CHANGE_MACHINE, OPTION_NAMES("none", "auto"), .under_petsc = "the launcher places the ranks"},
    {"isa", VALUE_NAME, FIELD(isa), FOR_SYSTEMS | FOR_RATE, "NAME",
     " (the best that all ranks have)", CHANGE_MACHINE, .name_at = isa_at},
    {"products", VALUE_NAME, FIELD(products), FOR_SYSTEMS, "NAME", ": the stencil's results (auto)",
     CHANGE_SETUP_OPTION, products_names,
     .under_petsc = "a stored matrix's products are always stored"},
    {0},
};

struct config config_default(void)
{
    const struct settings usual = settings_default();
    return (struct config){usual.method,
                           usual.precond,
                           .drop = usual.precond_options.drop,
                           .replace = NOT_GIVEN,
                           .period = NOT_GIVEN,
                           .tolerance = usual.criteria.tolerance.unscaled,
                           .max_iterations = usual.criteria.max_iterations,
                           .reorder = true,
                           .progress = NOT_GIVEN,
                           .emulated_nodes = 1,
                           .pin = true};
}

/* A preconditioner that is more than a diagonal hides the late reductions by itself. */
static bool takes_dots_early(const struct config *config, const struct preconditioner_type *precond)
{
    return config->dots == DOTS_AUTO ? precond->is_diagonal && !config->reproducible
                                     : config->dots == DOTS_EARLY;
}

struct settings config_settings(const struct config *config, const struct method *chosen,
                                const struct preconditioner_type *precond)
{
    struct settings settings = settings_default();
    settings.method = config->method ? config->method : chosen ? chosen : &method_bicgstab;
    if (settings.method == &method_pipe_bicgstab && takes_dots_early(config, precond))
        settings.method = &method_pipe_bicgstab_early;
    settings.precond = precond;
    settings.replace = config->replace != NOT_GIVEN  ? (enum replace)config->replace
                       : config->period != NOT_GIVEN ? REPLACE_PERIODIC
                                                     : settings.method->replace;
    settings.period = config->period != NOT_GIVEN ? config->period : settings.period;
    settings.criteria.max_iterations = config->max_iterations;
    settings.fixed_iterations = config->fixed_iterations;
    settings.latency = config->latency;
    settings.latency_p99 = config->latency_p99;
    settings.halo_latency = config->halo_latency;
    settings.products = config->products;
    settings.reproducible = config->reproducible;
    settings.sample_every = config->sample_every;
    settings.diagnostics = config->diagnostics;
    return settings;
}

const char *config_method_name(const struct config *config)
{
    return config->method ? config->method->name : "auto";
}

bool config_set(struct config *config, const char *name, const char *text, struct config_edit *edit,
                struct error *error)
{
    name = strcmp(name, "tolerance") == 0        ? "tol"
           : strcmp(name, "max_iterations") == 0 ? "max-iterations"
                                                 : name;
    const struct option_row *option = edit->option = option_find(config_options, name);
    if (!option)
        return FAIL(error, "there is no option '%s'", name);

    /* Fortran pads the numbers that it writes with blanks. */
    char trimmed[PATH_MAX + 1];
    snprintf(trimmed, sizeof trimmed, "%s", text ? text + strspn(text, " \t") : "");
    for (char *end = strchr(trimmed, '\0'); end > trimmed && strchr(" \t\r\n", end[-1]);)
        *--end = '\0';
    struct config before;
    memcpy(&before, config, sizeof before);
    if (!option_set(option, config, trimmed, &edit->number, error))
        return false;
    // NOLINTNEXTLINE(*-memory-comparison,cert-exp42-c,cert-flp37-c): the copy has the same padding.
    edit->change = memcmp(&before, config, sizeof before) != 0 ? option->change : CHANGE_NONE;

    /* Two options share the number of iterations, and the one that was set last decides its
     * meaning. */
    if (option->field.offset == offsetof(struct config, max_iterations))
        config->fixed_iterations = strcmp(name, "iterations") == 0;
    if (config->fixed_iterations != before.fixed_iterations)
        edit->change = CHANGE_SETUP_OPTION;
    if (config->precond->calls_mpi !=
        before.precond->calls_mpi) /* which rules out a progress engine */
        edit->change = CHANGE_MACHINE;
    return true;
}

bool config_check(const struct config *config, struct error *error)
{
    if (config->latency_p99 > 0 && config->latency == 0)
        return FAIL(error, SETTING("latency-p99") " needs " SETTING("latency") ", the median");
    if (config->latency_p99 > 0 && config->latency_p99 < config->latency)
        return FAIL(error, SETTING("latency-p99") " is below " SETTING("latency") ", the median");
    if (config->reproducible && config->dots == DOTS_EARLY)
        return FAIL(error, SETTING("reproducible") " takes its dots late; leave out " SETTING(
                               "dots") " early");
    return !config->reproducible || config->precond->is_diagonal ||
           config->precond == &precond_user ||
           FAIL(error,
                SETTING("reproducible") " cannot hold with " SETTING(
                    "precond") " %s, whose blocks depend on the ranks and threads; use jacobi or "
                               "none",
                config->precond->name);
}
