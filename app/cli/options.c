/* Turns the command line's words into settings, and refuses combinations that make no sense. */
#include "app/cli/options.h"

#include "app/setup/options/option_values.h"
#include "app/solver/methods/methods.h"

#include <string.h>

struct option_parser {
    const struct arguments *arguments;
    struct error *error;
};

static struct value value_of(struct option_parser from, enum option_id option)
{
    return (struct value){option_name(option), from.arguments->text[option], from.error};
}

static bool take_path(struct option_parser from, enum option_id option, const char **path)
{
    *path = from.arguments->text[option];
    return !*path || (**path && strncmp(*path, "--", 2) != 0) ||
           value_refuse(value_of(from, option), "a file name");
}

static bool interpret_problem(struct option_parser from, struct problem_request *problem)
{
    int index = TP2;
    if (!value_name(value_of(from, OPTION_PROBLEM), test_problem_names, TEST_PROBLEM_COUNT, &index))
        return false;
    const struct test_problem_defaults properties = test_problem_defaults(index);
    *problem = (struct problem_request){
        .test_problem = index,
        .grid = {properties.side, properties.side, properties.axes == 3 ? properties.side : 1},
        .shift = properties.shift,
        .random_rhs = from.arguments->given[OPTION_RANDOM_RHS] ||
                      (test_problem_varies(index) && !from.arguments->given[OPTION_RHS]),
        .symmetric = from.arguments->given[OPTION_SYMMETRIC]};
    return value_grid(value_of(from, OPTION_GRID), properties.axes, problem->grid) &&
           value_real(value_of(from, OPTION_SHIFT), &problem->shift) &&
           take_path(from, OPTION_MATRIX, &problem->matrix) &&
           take_path(from, OPTION_RHS, &problem->rhs) &&
           take_path(from, OPTION_GUESS, &problem->guess) &&
           value_count(value_of(from, OPTION_RHS_COLUMN), 1, INT32_MAX, &problem->rhs_column);
}

static bool interpret_solver(struct option_parser from, struct config *config)
{
    const struct arguments *arguments = from.arguments;
    if (arguments->command == COMMAND_PROBE) /* which wants every core */
        config->method = &method_bicgstab;
    for (enum option_id option = 0; option < OPTION_COUNT; option++)
        if (arguments->given[option] && config_knows(option_name(option)) &&
            !config_set(config, option_name(option), arguments->text[option], from.error))
            return false;
    return true;
}

static bool interpret_output(struct option_parser from, struct options *options)
{
    const bool *given = from.arguments->given;
    struct config *config = &options->config;
    int64_t repeats = 100;
    options->json = given[OPTION_JSON];
    options->method_given = given[OPTION_METHOD];
    config->diagnostics = given[OPTION_DIAGNOSTICS];
    config->sample_every = given[OPTION_HISTORY];
    const bool ok =
        value_count(value_of(from, OPTION_REPEATS), 1, 1000000, &repeats) &&
        take_path(from, OPTION_HISTORY, &options->history) &&
        take_path(from, OPTION_TRACE, &options->trace) &&
        take_path(from, OPTION_SOLUTION, &options->solution) &&
        value_count(value_of(from, OPTION_EVERY), 1, 1000000000000, &config->sample_every);
    options->repeats = (int)repeats;
    options->seconds = SECONDS_FOR_VALID_RATE;
    return ok && value_real(value_of(from, OPTION_SECONDS), &options->seconds) &&
           ((options->seconds > 0 && options->seconds <= 1e6) ||
            value_refuse(value_of(from, OPTION_SECONDS), "a number above 0, and at most 1e6"));
}

static bool check_combinations(const struct arguments *arguments, const struct options *options,
                               struct error *error)
{
    static const enum option_id exclusive[][2] = {{OPTION_MATRIX, OPTION_PROBLEM},
                                                  {OPTION_MATRIX, OPTION_GRID},
                                                  {OPTION_MATRIX, OPTION_SHIFT},
                                                  {OPTION_RHS, OPTION_RANDOM_RHS},
                                                  {OPTION_ITERATIONS, OPTION_MAX_ITERATIONS}};
    const bool *given = arguments->given;
    for (size_t i = 0; i < sizeof exclusive / sizeof *exclusive; i++)
        if (given[exclusive[i][0]] && given[exclusive[i][1]])
            return FAIL(error, "--%s and --%s exclude each other", option_name(exclusive[i][0]),
                        option_name(exclusive[i][1]));
    if ((given[OPTION_EVERY] || given[OPTION_DIAGNOSTICS]) && !given[OPTION_HISTORY])
        return FAIL(error, "--%s needs --history FILE",
                    given[OPTION_EVERY] ? "every" : "diagnostics");
    if (!options->config.method &&
        (arguments->command == COMMAND_OVERLAP || arguments->command == COMMAND_PROBE))
        return FAIL(error, "--method auto does not apply to %s; name a method, or none",
                    command_names[arguments->command]);
    if (given[OPTION_RHS_COLUMN] && !given[OPTION_RHS] && !given[OPTION_GUESS])
        return FAIL(error, "--rhs-column needs --rhs FILE");
    if (given[OPTION_SYMMETRIC] && !given[OPTION_MATRIX])
        return FAIL(error, "--symmetric needs --matrix FILE");
    if (given[OPTION_SHIFT] && test_problem_varies(options->problem.test_problem))
        return FAIL(error, "--shift applies only to constant stencils");
    if (given[OPTION_DROP] && !options->config.precond->wants_matching)
        return FAIL(error, "--drop needs --precond ilut");
    int from_standard_input = 0;
    for (enum option_id option = OPTION_MATRIX; option <= OPTION_GUESS; option++)
        from_standard_input += given[option] && strcmp(arguments->text[option], "-") == 0;
    if (from_standard_input > 1)
        return FAIL(error, "only one file can come from standard input");
    return config_check(&options->config, error);
}

bool options_interpret(const struct arguments *arguments, struct options *options,
                       struct error *error)
{
    const struct option_parser from = {arguments, error};
    *options = (struct options){.config = config_default()};
    return interpret_problem(from, &options->problem) && interpret_solver(from, &options->config) &&
           interpret_output(from, options) && check_combinations(arguments, options, error);
}
