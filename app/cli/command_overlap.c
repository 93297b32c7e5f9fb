#include "app/cli/commands.h"
#include "app/cli/hidden_share.h"
#include "app/solver/methods/methods.h"
#include "app/solver/overlap.h"

#include <stdio.h>

/* A single rank has no reduction of its own, so it emulates one this long beside the work. */
static const double DEFAULT_LATENCY_SHARE = 0.8;

static bool measure(const struct problem *problem, const struct settings *settings,
                    const struct machine *machine, int repeats, struct overlap *overlap,
                    struct error *error)
{
    struct solver *solver =
        solver_create(machine->world, problem->a, settings, machine->binding, error);
    const bool ok = solver && overlap_measure(solver, repeats, overlap, error);
    solver_destroy(solver);
    return ok;
}

static json_t *engine_record(enum progress progress, struct overlap it)
{
    return json_pack("{ss sf sf sf so so}", "progress", progress_names[progress],
                     "reduction_seconds", it.reduction, "work_seconds", it.work, "both_seconds",
                     it.both, "overlap_percent", record_number(it.percent), "shadow_share",
                     record_number(it.shadow_share));
}

static void print_overlap(const json_t *record)
{
    const json_t *engines = json_object_get(record, "engines");
    print_problem_line(record);
    print_machine_lines(record);
    print_hidden_shares(json_object_get(record, "methods"));
    puts("\nOne reduction under all the shadow work of pipelined BiCGStab, timed on their own:");
    printf("%-8s %14s %14s %14s %9s %14s\n", "progress", "reduction/us", "work/us", "both/us",
           "overlap", "shadow share");
    for (size_t i = 0; i < json_array_size(engines); i++) {
        const json_t *it = json_array_get(engines, i);
        printf("%-8s %14.2f %14.2f %14.2f %8.0f%% %13.0f%%\n", record_string(it, "progress"),
               1e6 * record_real(it, "reduction_seconds"), 1e6 * record_real(it, "work_seconds"),
               1e6 * record_real(it, "both_seconds"), record_real(it, "overlap_percent"),
               100 * record_real(it, "shadow_share"));
    }
}

static bool measure_engines(const struct options *options, const struct machine *machine,
                            const struct problem *problem, struct settings *settings,
                            json_t *engines, struct error *error)
{
    struct overlap overlap;
    if (machine->all_ranks == 1 && settings->latency == 0) {
        if (!measure(problem, settings, machine, options->repeats, &overlap, error))
            return false;
        settings->latency = DEFAULT_LATENCY_SHARE * overlap.work;
    }
    for (enum progress engine = 0; engine < PROGRESS_COUNT; engine++) {
        const bool by_default = engine == PROGRESS_POLL || engine == PROGRESS_NONE;
        if (engine != machine->progress && (options->progress_given || !by_default))
            continue;
        settings->progress = engine;
        if (!measure(problem, settings, machine, options->repeats, &overlap, error))
            return false;
        json_array_append_new(engines, engine_record(engine, overlap));
    }
    return true;
}

enum exit_status command_overlap(const struct options *options, const struct machine *machine,
                                 struct error *error)
{
    struct settings settings = options->settings;
    settings.method = &method_pipe_bicgstab;
    settings.replace = settings.method->replace;
    settings.fixed_iterations = true;
    settings.max_iterations = 2;

    struct problem problem = {0};
    json_t *engines = json_array(), *shares = json_array();
    const bool ok = measure_hidden_shares(options, machine, shares, error) &&
                    problem_create(&problem, machine->world, &options->problem, &settings,
                                   machine->binding->plan.thread_count, &machine->kernels, error) &&
                    measure_engines(options, machine, &problem, &settings, engines, error);
    if (ok) {
        machine_warn(machine);
        json_t *record = record_create(COMMAND_OVERLAP);
        json_object_update_new(
            record, json_pack("{sO sO si sf sb}", "methods", shares, "engines", engines, "repeats",
                              options->repeats, "latency_seconds", settings.latency, "emulated",
                              settings.latency > 0 || json_array_size(shares) > 0));
        record_add_problem(record, options, &problem);
        record_add_machine(record, machine);
        record_print(machine->world, record, options->json, print_overlap);
    }
    json_decref(engines);
    json_decref(shares);
    problem_destroy(&problem);
    return ok ? EXIT_DONE : EXIT_BAD_INPUT;
}
