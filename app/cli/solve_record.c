#include "app/cli/solve_record.h"

#include <math.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>

static void add_outcome(struct json *record, const struct config *config,
                        const struct outcome *outcome)
{
    const struct result *result = &outcome->result;
    JSON_ADD(record, {"status", json_text(status_names[outcome->status])},
             {"method", json_text(config_method_name(config))},
             {"iterations", json_whole(result->iterations)},
             {"replacements", json_whole(result->replacements)},
             {"restarts", json_whole(result->restarts)},
             {"reductions", json_whole(result->reductions)},
             {"true_residual", json_real(result->best.norms.unscaled)},
             {"recursive_residual", json_real(result->best.recursive_residual)},
             {"error", json_real(outcome->error)});
}

static struct json *message_record(struct error message)
{
    error_expand_options(&message, "--");
    return json_text(message.message[0] ? message.message : NULL);
}

static struct json *thread_grid_record(const struct outcome *outcome)
{
    if (outcome->thread_grid[0] == 0)
        return json_null();
    struct json *grid = json_list();
    for (int axis = 0; axis < 3; axis++)
        json_append(grid, json_whole(outcome->thread_grid[axis]));
    return grid;
}

static void add_findings(struct json *record, const struct problem *problem,
                         const struct outcome *outcome)
{
    struct json *notes = json_list();
    if (problem->is_triangular)
        json_append(notes, json_text("the matrix is triangular; if the file holds one triangle of "
                                     "a symmetric matrix, add --symmetric"));
    struct error lines = outcome->notes;
    error_expand_options(&lines, "--");
    for (char *rest = lines.message, *line; *lines.message && (line = strsep(&rest, "\n"));)
        json_append(notes, json_text(line));
    JSON_ADD(record, {"scaled_residual", json_real(outcome->result.best.norms.scaled)},
             {"method_used", json_text(outcome->method->name)},
             {"sweeps_per_iteration", json_whole(outcome->sweeps)},
             {"thread_grid", thread_grid_record(outcome)},
             {"precond_used", json_text(outcome->strategy.precond->name)},
             {"drop",
              json_real(outcome->strategy.precond->wants_matching ? outcome->strategy.drop : NAN)},
             {"levels", outcome->levels ? json_whole(outcome->levels) : json_null()},
             {"null_space_share", json_real(outcome->null_space_fraction)}, {"notes", notes},
             {"warning", message_record(outcome->warning)},
             {"diagnosis", message_record(outcome->diagnosis)},
             {"setup_seconds", json_real(outcome->setup_seconds)});
}

/* The record must have its placement already, which names the hosts. */
static void add_breakdowns(struct json *record, const struct linear_system *system,
                           const struct outcome *outcome)
{
    struct json *levels = outcome->levels ? json_list() : json_null();
    record_add_ranks(record, system->by_rank);
    for (const struct level_cost *level = outcome->by_level;
         level < outcome->by_level + outcome->levels; level++)
        json_append(levels, JSON_ADD(json_object(), {"cells", json_whole((long long)level->cells)},
                                     {"visits", json_whole((long long)level->visits)},
                                     {"compute", json_real(level->compute)},
                                     {"wait", json_real(level->wait)}));
    JSON_ADD(record, {"by_level", levels});
}

static void add_costs(struct json *record, const struct communicator *comm,
                      const struct result *result)
{
    const struct phases seconds = result->seconds;
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    const double peak = comm_sum(comm, 1024 * (double)usage.ru_maxrss);

    JSON_ADD(record, {"solve_seconds", json_real(seconds.total)},
             {"seconds_per_iteration", json_real(seconds.total / (double)result->iterations)},
             {"phase_seconds", phases_record(json_object(), seconds)},
             {"shadow_seconds", json_real(seconds.overlap)},
             {"bytes_moved", json_real(result->bytes_moved)},
             {"peak_memory_bytes", json_real(comm->simulated ? NAN : peak)});
}

static void add_settings(struct json *record, const struct config *config,
                         const struct outcome *outcome)
{
    const struct result *result = &outcome->result;
    JSON_ADD(
        record, {"replace", json_text(replace_names[outcome->replace])},
        {"period",
         outcome->replace == REPLACE_PERIODIC ? json_whole(outcome->period) : json_null()},
        {"tolerance", json_real(config->fixed_iterations ? NAN : config->tolerance)},
        {"atol", json_real(config->absolute_tolerance)},
        {"relative_to", json_text(config->relative_to_guess ? "guess" : "b")},
        {"min_iterations", json_whole(config->min_iterations)},
        {"max_iterations", json_whole(config->max_iterations)},
        {"fixed_iterations", json_flag(config->fixed_iterations)},
        {"reproducible", json_flag(config->reproducible)},
        {"products",
         json_text(products_names[result->products_stored ? PRODUCTS_STORE : PRODUCTS_RECOMPUTE])},
        {"latency_seconds", json_real(config->latency)},
        {"halo_latency_seconds", json_real(config->halo_latency)},
        {"emulated", json_flag(is_emulated(config))});
}

struct json *solve_record(const struct options *options, const struct machine *machine,
                          const struct problem *problem, const struct outcome *outcome)
{
    struct json *record = record_create(COMMAND_SOLVE);
    add_outcome(record, &options->config, outcome);
    add_findings(record, problem, outcome);
    add_costs(record, machine->comm, &outcome->result);
    record_add_problem(record, options, problem, outcome->process_grid);
    add_settings(record, &options->config, outcome);
    record_add_machine(record, machine);
    add_breakdowns(record, &problem->system, outcome);
    return record;
}

void print_solve_summary(const struct json *record)
{
    const char *status = text_at(record, "status");
    const double total = real_at(record, "solve_seconds");
    const struct json *phases = json_at(record, "phase_seconds");

    print_problem_line(record);
    printf("method     %s, replacement %s\n", text_at(record, "method_used"),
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
    if (real_at(record, "scaled_residual") != real_at(record, "true_residual"))
        printf(", %.2e row-scaled", real_at(record, "scaled_residual"));
    if (!isnan(real_at(record, "error")))
        printf("; error %.2e", real_at(record, "error"));
    const double setup = real_at(record, "setup_seconds");
    printf("\ntime       %.4g s in all: set-up %.4g s, solve %.4g s", setup + total, setup, total);
    if (whole_at(record, "iterations") > 0)
        printf("\n           %.4g ms per iteration; compute %.0f%%, halo wait %.0f%%, reduction "
               "wait %.0f%%",
               1e3 * real_at(record, "seconds_per_iteration"),
               100 * real_at(phases, "compute") / total, 100 * real_at(phases, "halo_wait") / total,
               100 * real_at(phases, "reduction_wait") / total);
    putchar('\n');
}
