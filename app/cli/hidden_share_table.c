#include "app/cli/hidden_share_table.h"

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

struct table_run {
    const struct options *options;
    struct problem *problem;
    double latencies[LATENCIES];
    int latency_count;
    struct json *list;
};

static void add_entry(const struct table_run *table_run, const struct solver *solver,
                      double latency, struct hidden_share share)
{
    json_append(table_run->list,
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

static int64_t solve_length(const struct table_run *table_run, const struct method *method,
                            double seconds_each)
{
    const double fewest =
        fmin(FEWEST_REDUCTIONS, REDUCTIONS_PER_REPEAT * table_run->options->repeats);
    return (int64_t)fmax(fewest / method->reductions,
                         fmin(ITERATIONS, SECONDS_PER_SOLVE / seconds_each));
}

static void measure_solver(struct table_run *table_run, struct solver *solver)
{
    const int rounds =
        (int)fmin(MOST_ROUNDS, ceil((double)table_run->options->repeats / REPEATS_PER_ROUND));
    struct hidden_share share;
    hidden_share_measure(solver, 0, 1, &share);
    add_entry(table_run, solver, 0,
              (struct hidden_share){share.seconds, share.without_latency, NAN, NAN, NAN});
    const double without_latency = fmin(share.seconds, share.without_latency);
    if (table_run->latency_count == 0)
        for (; table_run->latency_count < fmin(LATENCIES, (double)table_run->options->repeats);
             table_run->latency_count++)
            table_run->latencies[table_run->latency_count] =
                MULTIPLES[table_run->latency_count] * without_latency;

    for (int i = 0; i < table_run->latency_count; i++) {
        const double latency = table_run->latencies[i];
        solver->settings.criteria.max_iterations =
            solve_length(table_run, solver->settings.method,
                         without_latency + solver->settings.method->reductions * latency);
        hidden_share_measure(solver, latency, rounds, &share);
        add_entry(table_run, solver, latency, share);
    }
}

static bool measure_method(struct table_run *table_run, const struct method *method,
                           struct error *error)
{
    struct linear_system *system = &table_run->problem->system;
    struct config *config = &table_run->problem->config;
    config->method = method;
    config->max_iterations = solve_length(table_run, method, INFINITY);
    config->latency = 1; /* Any latency makes a single rank start its progress engine. */
    config->progress = method->overlaps || table_run->options->config.progress != NOT_GIVEN
                           ? (int)system->machine->progress
                           : PROGRESS_POLL;

    const bool ok = system_prepare(system, error);
    if (ok)
        measure_solver(table_run, system->setup.solver);
    system_invalidate(system, CHANGE_SETUP_OPTION);
    return ok;
}

bool measure_hidden_shares(const struct options *options, struct problem *problem,
                           struct json *list, struct error *error)
{
    const double latency = options->config.latency;
    struct table_run table_run = {options, problem, {latency}, latency > 0, list};
    /* A simulated cluster has the latency of its description, which cannot be varied. */
    if (problem->system.matrix.comm->simulated)
        return true;
    for (const struct method *const *method = methods; *method; method++)
        if ((options->method_given ? *method == options->config.method
                                   : !(*method)->needs_symmetry) &&
            !measure_method(&table_run, *method, error))
            return false;
    return true;
}

void print_hidden_shares(const struct json *list)
{
    if (list->first)
        printf("\nWhole solves, with an emulated latency added to each reduction:\n%-14s %12s %14s "
               "%8s %16s\n",
               "method", "latency/us", "iteration/us", "hidden", "interval");
    for (const struct json *node = list->first; node; node = node->next) {
        printf("%-14s %12.1f %14.1f", text_at(node, "method"),
               1e6 * real_at(node, "latency_seconds"),
               1e6 * real_at(node, "seconds_per_iteration"));
        if (!isnan(real_at(node, "hidden_percent")))
            printf(" %7.0f%%", real_at(node, "hidden_percent"));
        if (!isnan(real_at(node, "hidden_low")))
            printf(" %7.0f to %4.0f%%", real_at(node, "hidden_low"), real_at(node, "hidden_high"));
        putchar('\n');
    }
}
