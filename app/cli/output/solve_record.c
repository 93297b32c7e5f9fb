#include "app/cli/output/solve_record.h"

#include <math.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>

static struct json *thread_grid_record(const struct outcome *outcome)
{
    if (outcome->thread_grid[0] == 0)
        return json_null();
    struct json *grid = json_list();
    for (int axis = 0; axis < 3; axis++)
        json_append(grid, json_whole(outcome->thread_grid[axis]));
    return grid;
}

static struct json *levels_record(const struct outcome *outcome)
{
    struct json *levels = outcome->levels ? json_list() : json_null();
    for (int level = 0; level < outcome->levels; level++)
        json_append(levels,
                    record_add_fields(json_object(), fields_of_level(outcome->by_level[level])));
    return levels;
}

struct json *solve_record(const struct options *options, const struct machine *machine,
                          const struct problem *problem, const struct outcome *outcome)
{
    struct outcome described = *outcome;
    if (problem->is_triangular)
        error_format(&described.notes, TRIANGULAR_MATRIX "\n%s", outcome->notes.message);
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    const double peak = comm_sum(machine->comm, 1024 * (double)usage.ru_maxrss);

    struct json *record = record_add_fields(record_create(COMMAND_SOLVE),
                                            fields_of_outcome(&described, &options->config));
    JSON_ADD(record, {"thread_grid", thread_grid_record(outcome)},
             {"phase_seconds",
              record_add_fields(json_object(), fields_of_phases(outcome->result.seconds))},
             {"peak_memory_bytes", json_real(machine->comm->simulated ? NAN : peak)},
             {"by_level", levels_record(outcome)});
    record_add_problem(record, options, problem, outcome->process_grid);
    record_add_machine(record, machine);
    record_add_ranks(record, problem->system.by_rank);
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
