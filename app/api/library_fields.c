/* What the library tells of a solve, under the names of the command line's JSON. */
#include "app/api/library.h"

#include <string.h>

int pipestab_get(const pipestab *solver, const char *field, double *value)
{
    if (!solver)
        return BAD_INPUT;
    ENTER_LIBRARY(host);
    const struct result *result = &solver->outcome.result;
    const struct machine *machine = &solver->system.own_machine;
    const struct {
        const char *name;
        double value;
    } fields[] = {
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
    };
    struct error *message = (struct error *)&solver->message;
    for (size_t i = 0; field && value && i < sizeof fields / sizeof *fields; i++) {
        if (strcmp(field, fields[i].name) != 0)
            continue;
        if (!solver->has_outcome) {
            error_format(message, "'%s' is known only after a solve", field);
            return BAD_INPUT;
        }
        *value = fields[i].value;
        return SOLVED;
    }
    error_format(message, "there is no numeric field '%s', or nowhere to put it",
                 field ? field : "");
    return BAD_INPUT;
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
