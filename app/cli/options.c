/* From the user's words to settings, and the combinations that make no sense. */
#include "app/cli/options.h"

#include "app/cli/values.h"
#include "app/input/number.h"
#include "app/preconditioner/preconds.h"
#include "app/solver/methods/methods.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_NAMES = 16 };
static const int64_t MOST_ITERATIONS = 1000000000000;

static bool interpret_problem(struct value_source from, struct problem_request *problem)
{
    int index = TP2;
    if (!value_name(from, OPTION_PROBLEM, test_problem_names, TEST_PROBLEM_COUNT, &index))
        return false;
    const struct test_problem_facts facts = test_problem_facts(index);
    *problem =
        (struct problem_request){.test_problem = index,
                                 .grid = {facts.side, facts.side, facts.axes == 3 ? facts.side : 1},
                                 .shift = facts.shift};
    return value_grid(from, OPTION_GRID, facts.axes, problem->grid) &&
           value_real(from, OPTION_SHIFT, &problem->shift) &&
           value_path(from, OPTION_MATRIX, &problem->matrix) &&
           value_path(from, OPTION_RHS, &problem->rhs) &&
           value_path(from, OPTION_GUESS, &problem->guess);
}

static bool interpret_method(struct value_source from, struct settings *settings)
{
    const bool *given = from.arguments->given;
    const char *method_names[MOST_NAMES], *precond_names[MOST_NAMES];
    int method_count = 0, precond_count = 0, method = -1, precond = -1;
    for (; methods[method_count]; method_count++)
        method_names[method_count] = methods[method_count]->name;
    for (; preconds[precond_count]; precond_count++)
        precond_names[precond_count] = preconds[precond_count]->name;
    if (!value_name(from, OPTION_METHOD, method_names, method_count, &method) ||
        !value_name(from, OPTION_PRECOND, precond_names, precond_count, &precond))
        return false;
    settings->method = method < 0 ? settings->method : methods[method];
    settings->precond = precond < 0 ? settings->precond : preconds[precond];
    int replace = given[OPTION_PERIOD] ? REPLACE_PERIODIC : (int)settings->method->replace;
    if (!value_name(from, OPTION_REPLACE, replace_names, REPLACE_COUNT, &replace) ||
        !value_count(from, OPTION_PERIOD, 1, MOST_ITERATIONS, &settings->period) ||
        !value_real(from, OPTION_TOL, &settings->tolerance) ||
        !value_count(from, OPTION_MAX_ITERATIONS, 0, MOST_ITERATIONS, &settings->max_iterations) ||
        !value_count(from, OPTION_ITERATIONS, 0, MOST_ITERATIONS, &settings->max_iterations))
        return false;
    settings->replace = replace;
    settings->fixed_iterations = given[OPTION_ITERATIONS];
    settings->reproducible = given[OPTION_REPRODUCIBLE];
    return settings->tolerance > 0 ||
           FAIL(
               from.error,
               "--tol '%s': expected a number above 0; for a fixed amount of work use --iterations",
               from.arguments->text[OPTION_TOL]);
}

static bool threads_from_environment(int64_t *threads, struct error *error)
{
    const char *text = getenv("OMP_NUM_THREADS");
    if (!text || !*text)
        return true;
    char outermost[32]; /* the variable may list a count for each level of nesting */
    const char *start = text + strspn(text, " ");
    snprintf(outermost, sizeof outermost, "%.*s", (int)strcspn(start, ", "), start);
    return (number_read_whole(outermost, threads) && *threads >= 1 && *threads <= MAX_THREADS) ||
           FAIL(error, "OMP_NUM_THREADS '%s': expected a whole number from 1 to %d", text,
                MAX_THREADS);
}

static bool interpret_machine(struct value_source from, bool simulated, struct options *options)
{
    static const char *const pin_names[] = {"none", "auto"};
    const char *isa_names[8] = {"auto"};
    for (int isa = 0; isa < ISA_COUNT; isa++)
        isa_names[isa + 1] = isa_name(isa);

    int64_t threads = 0, repeats = 100;
    int progress = PROGRESS_THREAD, products = PRODUCTS_AUTO, pin = 1, isa = 0;
    if (!value_count(from, OPTION_THREADS, 1, MAX_THREADS, &threads) ||
        (threads == 0 && !simulated && !threads_from_environment(&threads, from.error)) ||
        !value_name(from, OPTION_PROGRESS, progress_names, PROGRESS_COUNT, &progress) ||
        !value_seconds(from, OPTION_LATENCY, &options->settings.latency) ||
        !value_name(from, OPTION_PIN, pin_names, 2, &pin) ||
        !value_name(from, OPTION_ISA, isa_names, ISA_COUNT + 1, &isa) ||
        !value_name(from, OPTION_PRODUCTS, products_names, PRODUCTS_COUNT, &products) ||
        !value_count(from, OPTION_REPEATS, 1, 1000000, &repeats))
        return false;
    options->threads = (int)threads;
    options->settings.progress = progress;
    options->progress_given = from.arguments->given[OPTION_PROGRESS];
    options->settings.products = products;
    options->method_given = from.arguments->given[OPTION_METHOD];
    options->pin = pin;
    options->isa = isa - 1;
    options->repeats = (int)repeats;
    return true;
}

static bool interpret_output(struct value_source from, struct options *options)
{
    const bool *given = from.arguments->given;
    options->json = given[OPTION_JSON];
    options->settings.diagnostics = given[OPTION_DIAGNOSTICS];
    options->settings.sample_every = given[OPTION_HISTORY];
    return value_path(from, OPTION_HISTORY, &options->history) &&
           value_path(from, OPTION_SOLUTION, &options->solution) &&
           value_count(from, OPTION_EVERY, 1, MOST_ITERATIONS, &options->settings.sample_every);
}

static bool check_combinations(const struct arguments *arguments, const struct settings *settings,
                               struct error *error)
{
    static const enum option_id exclusive[][2] = {{OPTION_MATRIX, OPTION_PROBLEM},
                                                  {OPTION_MATRIX, OPTION_GRID},
                                                  {OPTION_MATRIX, OPTION_SHIFT},
                                                  {OPTION_ITERATIONS, OPTION_MAX_ITERATIONS}};
    const bool *given = arguments->given;
    for (size_t i = 0; i < sizeof exclusive / sizeof *exclusive; i++)
        if (given[exclusive[i][0]] && given[exclusive[i][1]])
            return FAIL(error, "--%s and --%s exclude each other", option_name(exclusive[i][0]),
                        option_name(exclusive[i][1]));
    if ((given[OPTION_EVERY] || given[OPTION_DIAGNOSTICS]) && !given[OPTION_HISTORY])
        return FAIL(error, "--%s needs --history FILE",
                    given[OPTION_EVERY] ? "every" : "diagnostics");
    if (settings->reproducible && settings->precond->depends_on_cut)
        return FAIL(
            error,
            "--reproducible cannot hold with --precond %s, whose blocks depend on the ranks "
            "and threads; use jacobi or none",
            settings->precond->name);
    return true;
}

bool options_interpret(const struct world *world, const struct arguments *arguments,
                       struct options *options, struct error *error)
{
    const struct value_source from = {arguments, error};
    *options = (struct options){.settings = settings_default()};
    if (arguments->command == COMMAND_PROBE) /* which wants every core */
        options->settings.method = &method_bicgstab;
    return interpret_problem(from, &options->problem) &&
           interpret_method(from, &options->settings) &&
           interpret_machine(from, world->simulated, options) && interpret_output(from, options) &&
           check_combinations(arguments, &options->settings, error);
}
