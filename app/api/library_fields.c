/* What the library tells of a solve, under the names of the command line's JSON. */
#include "app/api/library.h"

#include <string.h>

int pipestab_get(const pipestab *it, const char *field, double *value)
{
    if (!it)
        return BAD_INPUT;
    const struct result *result = &it->outcome.result;
    const struct {
        const char *name;
        double value;
    } fields[] = {
        {"iterations", (double)result->iterations},
        {"replacements", (double)result->replacements},
        {"restarts", (double)result->restarts},
        {"reductions", (double)result->reductions},
        {"true_residual", result->true_residual},
        {"recursive_residual", result->recursive_residual},
        {"scaled_residual", it->outcome.scaled_residual},
        {"solve_seconds", result->seconds.total},
        {"setup_seconds", it->outcome.setup_seconds},
        {"seconds_per_iteration", result->seconds.total / (double)result->iterations},
        {"shadow_seconds", result->seconds.shadow},
        {"bytes_moved", result->bytes_moved},
        {"unknowns", (double)it->system.given.unknowns},
        {"tolerance", it->config.settings.tolerance},
        {"max_iterations", (double)it->config.settings.max_iterations},
        {"ranks", it->world.size},
        {"nodes", it->world.node_count},
        {"threads", it->machine.binding ? it->machine.binding->plan.thread_count : 0},
        {"oversubscribed", it->machine.oversubscribed},
    };
    struct error *message = (struct error *)&it->message;
    for (size_t i = 0; field && value && i < sizeof fields / sizeof *fields; i++) {
        if (strcmp(field, fields[i].name) != 0)
            continue;
        if (!it->has_outcome) {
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

const char *pipestab_text(const pipestab *it, const char *field)
{
    if (!it || !field || !it->has_outcome)
        return NULL;
    const struct outcome *outcome = &it->outcome;
    const char *const fields[][2] = {
        {"status", status_names[outcome->result.status]},
        {"method", it->config.settings.method->name},
        {"precond_used", outcome->rung.precond->name},
        {"progress", progress_names[it->machine.progress]},
        {"notes", outcome->notes.message},
        {"warning", outcome->warning.message},
        {"diagnosis", outcome->diagnosis.message},
    };
    for (size_t i = 0; i < sizeof fields / sizeof *fields; i++)
        if (strcmp(field, fields[i][0]) == 0)
            return fields[i][1];
    return NULL;
}
