#include "app/cli/solve_record.h"

#include "app/solver/spec/method.h"

#include <math.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>

static void add_outcome(json_t *record, const struct settings *settings, const struct result *it,
                        double error)
{
    json_object_update_new(
        record,
        json_pack("{ss ss sI sI sI sI so so so}", "status", status_names[it->status], "method",
                  settings->method->name, "iterations", (json_int_t)it->iterations, "replacements",
                  (json_int_t)it->replacements, "restarts", (json_int_t)it->restarts, "reductions",
                  (json_int_t)it->reductions, "true_residual", record_number(it->true_residual),
                  "recursive_residual", record_number(it->recursive_residual), "error",
                  record_number(error)));
}

static void add_costs(json_t *record, const struct world *world, const struct result *it)
{
    const struct phases seconds = it->seconds;
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    const double peak = world_sum(world, 1024 * (double)usage.ru_maxrss);

    json_object_update_new(
        record, json_pack("{sf so s{sf sf sf} sf sf so}", "solve_seconds", seconds.total,
                          "seconds_per_iteration",
                          record_number(seconds.total / (double)it->iterations), "phase_seconds",
                          "compute", seconds.total - seconds.halo_wait - seconds.reduction_wait,
                          "halo_wait", seconds.halo_wait, "reduction_wait", seconds.reduction_wait,
                          "shadow_seconds", seconds.shadow, "bytes_moved", it->bytes_moved,
                          "peak_memory_bytes", record_number(world->simulated ? NAN : peak)));
}

static void add_settings(json_t *record, const struct settings *it, const struct result *result)
{
    json_object_update_new(
        record,
        json_pack("{ss so so sI sb sb ss sf sb}", "replace", replace_names[it->replace], "period",
                  it->replace == REPLACE_PERIODIC ? json_integer(it->period) : json_null(),
                  "tolerance", record_number(it->fixed_iterations ? NAN : it->tolerance),
                  "max_iterations", (json_int_t)it->max_iterations, "fixed_iterations",
                  it->fixed_iterations, "reproducible", it->reproducible, "products",
                  products_names[result->products_stored ? PRODUCTS_STORE : PRODUCTS_RECOMPUTE],
                  "latency_seconds", it->latency, "emulated", it->latency > 0));
}

json_t *solve_record(const struct options *options, const struct machine *machine,
                     const struct problem *problem, const struct result *result, const double *x)
{
    json_t *record = record_create(COMMAND_SOLVE);
    add_outcome(record, &options->settings, result, problem_error(problem, x));
    add_costs(record, machine->world, result);
    record_add_problem(record, options, problem);
    add_settings(record, &options->settings, result);
    record_add_machine(record, machine);
    return record;
}

static const char *advice_for(const char *status)
{
    static const char *const advice[STATUS_COUNT] = {
        [STATUS_MAX_ITERATIONS] = "raise --max-iterations, or try a preconditioner",
        [STATUS_STAGNATED] =
            "restarts no longer help, so the tolerance is out of this method's reach",
        [STATUS_BREAKDOWN] = "restarts did not cure it; the system may be singular",
        [STATUS_DIVERGED] = "restarts did not cure it; try another preconditioner",
    };
    for (int i = 0; i < STATUS_COUNT; i++)
        if (strcmp(status, status_names[i]) == 0)
            return advice[i];
    return NULL;
}

void print_solve_summary(const json_t *record)
{
    const char *status = record_string(record, "status");
    const double total = record_real(record, "solve_seconds");
    const json_t *phases = json_object_get(record, "phase_seconds");

    print_problem_line(record);
    printf("method     %s, replacement %s\n", record_string(record, "method"),
           record_string(record, "replace"));
    print_machine_lines(record);
    printf("status     %s (iterations %lld, replacements %lld, restarts %lld)\n", status,
           record_integer(record, "iterations"), record_integer(record, "replacements"),
           record_integer(record, "restarts"));
    if (advice_for(status))
        printf("           %s\n", advice_for(status));
    printf("residual   %.2e true, %.2e recursive", record_real(record, "true_residual"),
           record_real(record, "recursive_residual"));
    if (!isnan(record_real(record, "error")))
        printf("; error %.2e", record_real(record, "error"));
    printf("\ntime       %.4g s", total);
    if (record_integer(record, "iterations") > 0)
        printf(", %.4g ms per iteration; compute %.0f%%, halo wait %.0f%%, reduction wait %.0f%%",
               1e3 * record_real(record, "seconds_per_iteration"),
               100 * record_real(phases, "compute") / total,
               100 * record_real(phases, "halo_wait") / total,
               100 * record_real(phases, "reduction_wait") / total);
    putchar('\n');
}
