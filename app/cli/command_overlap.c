/* `pipestab overlap`: the share of a latency that whole solves hide. */
#include "app/cli/commands.h"
#include "app/cli/output/record.h"
#include "app/solver/hidden_share.h"
#include "app/solver/methods/methods.h"
#include "app/solver/solve.h"

#include <math.h>
#include <stdio.h>

/* Unless one is given, the latencies are these multiples of the first method's iteration, but no
 * more of them than there are repeats. */
static const double MULTIPLES[] = {0.1, 0.2, 0.4, 0.8, 1, 2};
enum { LATENCIES = sizeof MULTIPLES / sizeof *MULTIPLES };

/* A solve is long enough for its start to count for little, unless that would be slow. */
enum {
    ITERATIONS = 200,
    FEWEST_REDUCTIONS = 60,
    REDUCTIONS_PER_REPEAT = 6,
    REPEATS_PER_ROUND = 15
};
static const double SECONDS_PER_SOLVE = 0.03;

struct table {
    const struct options *options;
    struct problem *problem;
    double latencies[LATENCIES];
    int latency_count;
    double without_latency; /* the iteration of the method that was measured last */
    struct json *methods, *engines;
};

static void add_entry(const struct table *table, const struct solver *solver, double latency,
                      struct hidden_share share)
{
    json_append(table->methods,
                JSON_ADD(json_object(), {"method", json_text(solver->settings.method->name)},
                         {"latency_seconds", json_real(latency)},
                         {"seconds_per_iteration", json_real(share.seconds)},
                         {"unhindered_seconds", json_real(share.without_latency)},
                         {"hidden_percent", json_real(share.percent)},
                         {"hidden_low", json_real(share.low)},
                         {"hidden_high", json_real(share.high)},
                         {"progress", json_text(progress_names[solver->settings.progress])},
                         {"iterations", json_whole(solver->settings.criteria.max_iterations)}));
}

static int64_t solve_length(const struct table *table, const struct method *method,
                            double seconds_each)
{
    const double fewest = fmin(FEWEST_REDUCTIONS, REDUCTIONS_PER_REPEAT * table->options->repeats);
    return (int64_t)fmax(fewest / method->reductions,
                         fmin(ITERATIONS, SECONDS_PER_SOLVE / seconds_each));
}

static struct hidden_share measure_share(const struct table *table, struct solver *solver,
                                         double latency)
{
    const int rounds =
        (int)fmin(MOST_ROUNDS, ceil((double)table->options->repeats / REPEATS_PER_ROUND));
    const struct method *method = solver->settings.method;
    struct hidden_share share;
    solver->settings.criteria.max_iterations =
        solve_length(table, method, table->without_latency + method->reductions * latency);
    hidden_share_measure(solver, latency, rounds, &share);
    return share;
}

static void measure_method(struct table *table, struct solver *solver)
{
    struct hidden_share share;
    hidden_share_measure(solver, 0, 1, &share);
    add_entry(table, solver, 0,
              (struct hidden_share){share.seconds, share.without_latency, NAN, NAN, NAN});
    table->without_latency = fmin(share.seconds, share.without_latency);
    if (table->latency_count == 0)
        for (; table->latency_count < fmin(LATENCIES, (double)table->options->repeats);
             table->latency_count++)
            table->latencies[table->latency_count] =
                MULTIPLES[table->latency_count] * table->without_latency;

    for (int i = 0; i < table->latency_count; i++) {
        const struct hidden_share share_at = measure_share(table, solver, table->latencies[i]);
        add_entry(table, solver, table->latencies[i], share_at);
    }
}

/* Lagged BiCGStab overlaps its one reduction with a whole iteration, so it shows what an engine can
 * do. */
static void measure_engine(struct table *table, struct solver *solver)
{
    const double latency = table->latencies[table->latency_count / 2];
    const struct hidden_share share = measure_share(table, solver, latency);
    const double hidden =
        (latency + share.without_latency - share.seconds) / fmin(latency, share.without_latency);
    json_append(table->engines,
                JSON_ADD(json_object(),
                         {"progress", json_text(progress_names[solver->settings.progress])},
                         {"reduction_seconds", json_real(latency)},
                         {"work_seconds", json_real(share.without_latency)},
                         {"both_seconds", json_real(share.seconds)},
                         {"overlap_percent",
                          json_real(isnan(share.percent) ? NAN : 100 * fmax(0, fmin(1, hidden)))},
                         {"shadow_share", json_real(NAN)}));
}

static bool measure(struct table *table, const struct method *method, enum progress engine,
                    void (*with_solver)(struct table *table, struct solver *solver),
                    struct error *error)
{
    struct linear_system *system = &table->problem->system;
    struct config *config = &table->problem->config;
    system_invalidate(system, CHANGE_SETUP_OPTION);
    config->method = method;
    config->max_iterations = solve_length(table, method, INFINITY);
    config->latency = 1; /* Any latency makes a single rank start its progress engine. */
    config->progress = engine;
    if (!system_prepare(system, error))
        return false;
    with_solver(table, system->setup.solver);
    return true;
}

static bool measure_all(struct table *table, const struct machine *machine, struct error *error)
{
    const struct config *given = &table->options->config;
    const bool has_engine = given->progress != NOT_GIVEN;
    /* A simulated cluster has the latency of its description, which cannot be varied. */
    if (machine->comm->simulated)
        return FAIL(error, "overlap needs a real machine, whose latency can be varied");
    for (const struct method *const *method = methods; *method; method++)
        if ((options_have(table->options, "method") ? *method == given->method
                                                    : !(*method)->needs_symmetry) &&
            !measure(table, *method,
                     (*method)->overlaps || has_engine ? machine->progress : PROGRESS_POLL,
                     measure_method, error))
            return false;
    for (enum progress engine = 0; engine < PROGRESS_COUNT; engine++)
        if ((engine == machine->progress ||
             (!has_engine && (engine == PROGRESS_POLL || engine == PROGRESS_NONE))) &&
            !measure(table, &method_lag_bicgstab, engine, measure_engine, error))
            return false;
    return true;
}

static void print_overlap(const struct json *record)
{
    print_problem_line(record);
    print_machine_lines(record);
    printf("\nWhole solves, with an emulated latency added to each reduction:\n%-14s %12s %14s "
           "%8s %16s\n",
           "method", "latency/us", "iteration/us", "hidden", "interval");
    for (const struct json *node = first_at(record, "methods"); node; node = node->next) {
        printf("%-14s %12.1f %14.1f", text_at(node, "method"),
               1e6 * real_at(node, "latency_seconds"),
               1e6 * real_at(node, "seconds_per_iteration"));
        if (!isnan(real_at(node, "hidden_percent")))
            printf(" %7.0f%%", real_at(node, "hidden_percent"));
        else if (real_at(node, "latency_seconds") > 0)
            printf("  the machine is too noisy");
        if (!isnan(real_at(node, "hidden_low")))
            printf(" %7.0f to %4.0f%%", real_at(node, "hidden_low"), real_at(node, "hidden_high"));
        putchar('\n');
    }
    puts("\nLagged BiCGStab with each progress engine:");
    printf("%-14s %12s %14s %14s %8s\n", "progress", "latency/us", "without it/us", "with it/us",
           "overlap");
    for (const struct json *node = first_at(record, "engines"); node; node = node->next) {
        printf("%-14s %12.1f %14.1f %14.1f", text_at(node, "progress"),
               1e6 * real_at(node, "reduction_seconds"), 1e6 * real_at(node, "work_seconds"),
               1e6 * real_at(node, "both_seconds"));
        if (isnan(real_at(node, "overlap_percent")))
            puts("  the machine is too noisy");
        else
            printf(" %7.0f%%\n", real_at(node, "overlap_percent"));
    }
}

enum exit_status command_overlap(const struct options *options, const struct machine *machine,
                                 struct error *error)
{
    const double latency = options->config.latency;
    struct problem problem;
    struct table table = {options,    &problem, {latency}, latency > 0, .methods = json_list(),
                          json_list()};
    struct json *record = JSON_ADD(record_create(COMMAND_OVERLAP), {"methods", table.methods},
                                   {"engines", table.engines});
    bool ok = problem_load(&problem, &options->problem, &options->config, machine, error);
    problem.config.fixed_iterations = problem.config.engine_fixed = true;
    if ((ok = ok && measure_all(&table, machine, error))) {
        machine_warn(machine);
        JSON_ADD(record, {"repeats", json_whole(options->repeats)},
                 {"latency_seconds", json_real(table.latencies[table.latency_count / 2])},
                 {"emulated", json_flag(true)});
        record_add_problem(record, options, &problem, problem.system.setup.assembly.process_grid);
        record_add_machine(record, machine);
        record_print(machine->comm, record, options->json, print_overlap);
    } else {
        json_free(record);
    }
    system_close(&problem.system);
    return ok ? EXIT_DONE : EXIT_BAD_INPUT;
}
