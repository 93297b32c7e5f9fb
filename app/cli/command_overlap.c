#include "app/cli/commands.h"
#include "app/cli/hidden_share_table.h"
#include "app/solver/methods/methods.h"
#include "app/solver/overlap_timing.h"

#include <stdio.h>
#include <string.h>

/* A single rank has no reduction of its own, so it emulates one this long beside the work. */
static const double DEFAULT_LATENCY_FRACTION = 0.8;

static bool measure(struct problem *problem, enum progress engine, int repeats,
                    struct overlap_timing *overlap, int decomposition[3], struct error *error)
{
    struct linear_system *system = &problem->system;
    problem->config.progress = engine;
    const bool ok = system_prepare(system, error) &&
                    overlap_measure(system->setup.solver, repeats, overlap, error);
    memcpy(decomposition, system->setup.process_grid, sizeof system->setup.process_grid);
    system_invalidate(system, CHANGE_SETUP_OPTION);
    return ok;
}

static struct json *engine_record(enum progress progress, struct overlap_timing timing)
{
    return JSON_ADD(json_object(), {"progress", json_text(progress_names[progress])},
                    {"reduction_seconds", json_real(timing.reduction)},
                    {"work_seconds", json_real(timing.work)},
                    {"both_seconds", json_real(timing.both)},
                    {"overlap_percent", json_real(timing.percent)},
                    {"shadow_share", json_real(timing.overlap_fraction)});
}

static void print_overlap(const struct json *record)
{
    print_problem_line(record);
    print_machine_lines(record);
    print_hidden_shares(json_at(record, "methods"));
    puts("\nOne reduction under all the work that pipelined BiCGStab can overlap, timed on their "
         "own:");
    printf("%-8s %14s %14s %14s %9s %14s\n", "progress", "reduction/us", "work/us", "both/us",
           "overlap", "work's share");
    for (const struct json *node = first_at(record, "engines"); node; node = node->next) {
        printf("%-8s %14.2f %14.2f %14.2f %8.0f%% %13.0f%%\n", text_at(node, "progress"),
               1e6 * real_at(node, "reduction_seconds"), 1e6 * real_at(node, "work_seconds"),
               1e6 * real_at(node, "both_seconds"), real_at(node, "overlap_percent"),
               100 * real_at(node, "shadow_share"));
    }
}

static bool measure_engines(const struct options *options, const struct machine *machine,
                            struct problem *problem, struct json *engines, int decomposition[3],
                            struct error *error)
{
    struct config *config = &problem->config;
    config->method = &method_pipe_bicgstab;
    config->max_iterations = 2;
    config->latency = options->config.latency;
    struct overlap_timing overlap;
    if (machine->all_ranks == 1 && config->latency == 0) {
        if (!measure(problem, machine->progress, options->repeats, &overlap, decomposition, error))
            return false;
        config->latency = DEFAULT_LATENCY_FRACTION * overlap.work;
    }
    for (enum progress engine = 0; engine < PROGRESS_COUNT; engine++) {
        const bool by_default = engine == PROGRESS_POLL || engine == PROGRESS_NONE;
        if (engine != machine->progress && (options->config.progress != NOT_GIVEN || !by_default))
            continue;
        if (!measure(problem, engine, options->repeats, &overlap, decomposition, error))
            return false;
        json_append(engines, engine_record(engine, overlap));
    }
    return true;
}

enum exit_status command_overlap(const struct options *options, const struct machine *machine,
                                 struct error *error)
{
    struct problem problem;
    struct json *engines = json_list(), *shares = json_list();
    int decomposition[3];
    bool ok = problem_load(&problem, &options->problem, &options->config, machine, error);
    problem.config.fixed_iterations = problem.config.engine_fixed = true;
    ok = ok && measure_hidden_shares(options, &problem, shares, error) &&
         measure_engines(options, machine, &problem, engines, decomposition, error);
    const double latency = problem.config.latency;
    if (ok) {
        machine_warn(machine);
        struct json *record = record_create(COMMAND_OVERLAP);
        JSON_ADD(record, {"methods", shares}, {"engines", engines},
                 {"repeats", json_whole(options->repeats)}, {"latency_seconds", json_real(latency)},
                 {"emulated", json_flag(latency > 0 || shares->first)});
        record_add_problem(record, options, &problem, decomposition);
        record_add_machine(record, machine);
        record_print(machine->comm, record, options->json, print_overlap);
    } else {
        json_free(engines);
        json_free(shares);
    }
    system_close(&problem.system);
    return ok ? EXIT_DONE : EXIT_BAD_INPUT;
}
