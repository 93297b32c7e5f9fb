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

static struct json *engine_record(enum progress progress, struct overlap it)
{
    return JSON_ADD(json_object(), {"progress", json_text(progress_names[progress])},
                    {"reduction_seconds", json_real(it.reduction)},
                    {"work_seconds", json_real(it.work)}, {"both_seconds", json_real(it.both)},
                    {"overlap_percent", json_real(it.percent)},
                    {"shadow_share", json_real(it.shadow_share)});
}

static void print_overlap(const struct json *record)
{
    print_problem_line(record);
    print_machine_lines(record);
    print_hidden_shares(json_at(record, "methods"));
    puts("\nOne reduction under all the shadow work of pipelined BiCGStab, timed on their own:");
    printf("%-8s %14s %14s %14s %9s %14s\n", "progress", "reduction/us", "work/us", "both/us",
           "overlap", "shadow share");
    for (const struct json *it = first_at(record, "engines"); it; it = it->next) {
        printf("%-8s %14.2f %14.2f %14.2f %8.0f%% %13.0f%%\n", text_at(it, "progress"),
               1e6 * real_at(it, "reduction_seconds"), 1e6 * real_at(it, "work_seconds"),
               1e6 * real_at(it, "both_seconds"), real_at(it, "overlap_percent"),
               100 * real_at(it, "shadow_share"));
    }
}

static bool measure_engines(const struct options *options, const struct machine *machine,
                            const struct problem *problem, struct settings *settings,
                            struct json *engines, struct error *error)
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
        json_append(engines, engine_record(engine, overlap));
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
    struct json *engines = json_list(), *shares = json_list();
    const bool ok = measure_hidden_shares(options, machine, shares, error) &&
                    problem_create(&problem, machine->world, &options->problem, &settings,
                                   machine->binding->plan.thread_count, &machine->kernels, error) &&
                    measure_engines(options, machine, &problem, &settings, engines, error);
    if (ok) {
        machine_warn(machine);
        struct json *record = record_create(COMMAND_OVERLAP);
        JSON_ADD(record, {"methods", shares}, {"engines", engines},
                 {"repeats", json_whole(options->repeats)},
                 {"latency_seconds", json_real(settings.latency)},
                 {"emulated", json_flag(settings.latency > 0 || shares->first)});
        record_add_problem(record, options, &problem);
        record_add_machine(record, machine);
        record_print(machine->world, record, options->json, print_overlap);
    } else {
        json_free(engines);
        json_free(shares);
    }
    problem_destroy(&problem);
    return ok ? EXIT_DONE : EXIT_BAD_INPUT;
}
