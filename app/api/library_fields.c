/* What the library tells of a solve, under the names of the command line's JSON. */
#include "app/api/library.h"

#include <stdlib.h>
#include <string.h>

struct field {
    const char *name;
    double value;
};

static bool look_up(const struct field *fields, const char *name, double *value)
{
    for (; fields->name; fields++)
        if (strcmp(name, fields->name) == 0) {
            *value = fields->value;
            return true;
        }
    return false;
}

#define LOOK_UP(name, value, ...) look_up((const struct field[]){__VA_ARGS__, {0}}, name, value)

/* If the name is "LIST.INDEX.REST" with an index below `count`, returns REST; and otherwise "". */
static const char *item_of(const char *name, const char *list, int count, long *index)
{
    char *rest;
    const size_t length = strlen(list);
    if (strncmp(name, list, length) != 0)
        return "";
    *index = strtol(name + length, &rest, 10);
    return rest > name + length && *rest == '.' && *index >= 0 && *index < count ? rest + 1 : "";
}

static bool look_up_phase(struct phases seconds, const char *name, double *value)
{
    return LOOK_UP(name, value, {"compute", compute_seconds(seconds)},
                   {"halo_wait", seconds.halo_wait}, {"reduction_wait", seconds.reduction_wait});
}

static bool look_up_nested(const pipestab *solver, const char *name, double *value)
{
    const struct outcome *outcome = &solver->outcome;
    long index = 0;
    if (strncmp(name, "phase_seconds.", strlen("phase_seconds.")) == 0)
        return look_up_phase(outcome->result.seconds, strchr(name, '.') + 1, value);
    const char *rest = item_of(name, "by_rank.", solver->comm.size, &index);
    if (*rest)
        return look_up_phase(solver->by_rank[index], rest, value);
    rest = item_of(name, "by_level.", outcome->levels, &index);
    const struct level_cost level = outcome->by_level[*rest ? index : 0];
    return LOOK_UP(rest, value, {"cells", level.cells}, {"visits", level.visits},
                   {"compute", level.compute}, {"wait", level.wait});
}

int pipestab_get(const pipestab *solver, const char *field, double *value)
{
    if (!solver)
        return BAD_INPUT;
    ENTER_LIBRARY(host);
    const struct result *result = &solver->outcome.result;
    const struct machine *machine = &solver->system.own_machine;
    const struct field fields[] = {
        {"iterations", (double)result->iterations},
        {"replacements", (double)result->replacements},
        {"restarts", (double)result->restarts},
        {"reductions", (double)result->reductions},
        {"true_residual", result->best.norms.unscaled},
        {"recursive_residual", result->best.recursive_residual},
        {"scaled_residual", solver->outcome.result.best.norms.scaled},
        {"solve_seconds", result->seconds.total},
        {"setup_seconds", solver->outcome.setup_seconds},
        {"seconds_per_iteration", result->seconds.total / (double)result->iterations},
        {"shadow_seconds", result->seconds.overlap},
        {"bytes_moved", result->bytes_moved},
        {"unknowns", (double)solver->system.matrix.unknowns},
        {"tolerance", solver->solved_with.tolerance},
        {"atol", solver->solved_with.absolute_tolerance},
        {"min_iterations", (double)solver->solved_with.min_iterations},
        {"sweeps_per_iteration", solver->outcome.sweeps},
        {"levels", solver->outcome.levels},
        {"null_space_share", solver->outcome.null_space_fraction},
        {"max_iterations", (double)solver->solved_with.max_iterations},
        {"halo_piece_bytes", (double)solver->comm.piece_bytes},
        {"ranks", solver->comm.size},
        {"nodes", solver->comm.node_count},
        {"threads", machine->binding ? machine->binding->plan.thread_count : 0},
        {"oversubscribed", machine->oversubscribed},
        {0},
    };

    struct error *message = (struct error *)&solver->message;
    double found;
    if (!field || !value ||
        !(look_up(fields, field, &found) || look_up_nested(solver, field, &found))) {
        error_format(message, "there is no numeric field '%s', or nowhere to put it",
                     field ? field : "");
        return BAD_INPUT;
    }
    if (!solver->has_outcome) {
        error_format(message, "'%s' is known only after a solve", field);
        return BAD_INPUT;
    }
    *value = found;
    return SOLVED;
}

const char *pipestab_text(const pipestab *solver, const char *field)
{
    if (!solver || !field || !solver->has_outcome)
        return NULL;
    const struct outcome *outcome = &solver->outcome;
    const char *const fields[][2] = {
        {"status", status_names[outcome->status]},
        {"method", config_method_name(&solver->solved_with)},
        {"method_used", outcome->method->name},
        {"precond_used", outcome->strategy.precond->name},
        {"progress", progress_names[solver->system.own_machine.progress]},
        {"notes", outcome->notes.message},
        {"warning", outcome->warning.message},
        {"diagnosis", outcome->diagnosis.message},
    };
    for (size_t i = 0; i < sizeof fields / sizeof *fields; i++)
        if (strcmp(field, fields[i][0]) == 0)
            return fields[i][1];
    return NULL;
}
