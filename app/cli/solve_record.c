#include "app/cli/solve_record.h"

#include <math.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>

static void add_outcome(struct json *record, const struct settings *settings,
                        const struct result *it, double error)
{
    JSON_ADD(
        record, {"status", json_text(status_names[it->status])},
        {"method", json_text(settings->method->name)}, {"iterations", json_whole(it->iterations)},
        {"replacements", json_whole(it->replacements)}, {"restarts", json_whole(it->restarts)},
        {"reductions", json_whole(it->reductions)}, {"true_residual", json_real(it->true_residual)},
        {"recursive_residual", json_real(it->recursive_residual)}, {"error", json_real(error)});
}

static struct json *message_record(struct error message)
{
    error_spell(&message, "--");
    return json_text(message.message[0] ? message.message : NULL);
}

static void add_findings(struct json *record, const struct outcome *it)
{
    struct json *notes = json_list();
    struct error lines = it->notes;
    for (char *rest = lines.message, *line; *lines.message && (line = strsep(&rest, "\n"));)
        json_append(notes, json_text(line));
    JSON_ADD(record, {"scaled_residual", json_real(it->scaled_residual)},
             {"precond_used", json_text(it->rung.precond->name)},
             {"drop", json_real(it->rung.precond->wants_matching ? it->rung.drop : NAN)},
             {"notes", notes}, {"warning", message_record(it->warning)},
             {"diagnosis", message_record(it->diagnosis)},
             {"setup_seconds", json_real(it->setup_seconds)});
}

static void add_costs(struct json *record, const struct world *world, const struct result *it)
{
    const struct phases seconds = it->seconds;
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    const double peak = world_sum(world, 1024 * (double)usage.ru_maxrss);

    JSON_ADD(record, {"solve_seconds", json_real(seconds.total)},
             {"seconds_per_iteration", json_real(seconds.total / (double)it->iterations)},
             {"phase_seconds", JSON_ADD(json_object(),
                                        {"compute", json_real(seconds.total - seconds.halo_wait -
                                                              seconds.reduction_wait)},
                                        {"halo_wait", json_real(seconds.halo_wait)},
                                        {"reduction_wait", json_real(seconds.reduction_wait)})},
             {"shadow_seconds", json_real(seconds.shadow)},
             {"bytes_moved", json_real(it->bytes_moved)},
             {"peak_memory_bytes", json_real(world->simulated ? NAN : peak)});
}

static void add_settings(struct json *record, const struct settings *it,
                         const struct result *result)
{
    JSON_ADD(
        record, {"replace", json_text(replace_names[it->replace])},
        {"period", it->replace == REPLACE_PERIODIC ? json_whole(it->period) : json_null()},
        {"tolerance", json_real(it->fixed_iterations ? NAN : it->tolerance)},
        {"max_iterations", json_whole(it->max_iterations)},
        {"fixed_iterations", json_flag(it->fixed_iterations)},
        {"reproducible", json_flag(it->reproducible)},
        {"products",
         json_text(products_names[result->products_stored ? PRODUCTS_STORE : PRODUCTS_RECOMPUTE])},
        {"latency_seconds", json_real(it->latency)}, {"emulated", json_flag(it->latency > 0)});
}

struct json *solve_record(const struct options *options, const struct machine *machine,
                          const struct problem *problem, const struct outcome *outcome)
{
    const struct result *result = &outcome->result;
    struct json *record = record_create(COMMAND_SOLVE);
    add_outcome(record, &options->config.settings, result, outcome->error);
    add_findings(record, outcome);
    add_costs(record, machine->world, result);
    record_add_problem(record, options, problem, outcome->process_grid);
    add_settings(record, &options->config.settings, result);
    record_add_machine(record, machine);
    return record;
}

void print_solve_summary(const struct json *record)
{
    const char *status = text_at(record, "status");
    const double total = real_at(record, "solve_seconds");
    const struct json *phases = json_at(record, "phase_seconds");

    print_problem_line(record);
    printf("method     %s, replacement %s\n", text_at(record, "method"),
           text_at(record, "replace"));
    print_machine_lines(record);
    for (const struct json *note = first_at(record, "notes"); note; note = note->next)
        printf("note       %s\n", note->text);
    printf("status     %s (iterations %lld, replacements %lld, restarts %lld)\n", status,
           whole_at(record, "iterations"), whole_at(record, "replacements"),
           whole_at(record, "restarts"));
    if (*text_at(record, "diagnosis"))
        printf("           %s\n", text_at(record, "diagnosis"));
    printf("residual   %.2e true, %.2e recursive", real_at(record, "true_residual"),
           real_at(record, "recursive_residual"));
    if (*text_at(record, "matrix"))
        printf(", %.2e row-scaled", real_at(record, "scaled_residual"));
    if (!isnan(real_at(record, "error")))
        printf("; error %.2e", real_at(record, "error"));
    printf("\ntime       %.4g s", total);
    if (whole_at(record, "iterations") > 0)
        printf(", %.4g ms per iteration; compute %.0f%%, halo wait %.0f%%, reduction wait %.0f%%",
               1e3 * real_at(record, "seconds_per_iteration"),
               100 * real_at(phases, "compute") / total, 100 * real_at(phases, "halo_wait") / total,
               100 * real_at(phases, "reduction_wait") / total);
    putchar('\n');
}
