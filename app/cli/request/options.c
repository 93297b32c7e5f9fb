#include "app/cli/request/options.h"

#include "app/preconditioner/types.h"
#include "app/solver/methods/methods.h"

#include <float.h>

const char *const command_names[COMMAND_COUNT] = {"solve", "overlap", "topology", "probe", "rate"};

#define FIELD(member) OPTION_FIELD(struct options, member)

static const struct option_row table[] = {
    {"problem", VALUE_NAME, FIELD(problem.test_problem), FOR_SYSTEMS, "NAME", " (tp2)",
     .names = test_problem_names},
    {"grid", VALUE_TEXT, FIELD(grid), FOR_SYSTEMS, "N|NxM|NxMxK",
     .help = "grid size (the paper's, or a million cells)"},
    {"shift", VALUE_REAL, FIELD(problem.shift), FOR_SYSTEMS, "E",
     "the stencil's epsilon (the paper's)", .least = -DBL_MAX, .most = DBL_MAX},
    {"matrix", VALUE_PATH, FIELD(problem.matrix), FOR_SYSTEMS, "FILE",
     .help = "Matrix Market or PETSc file, or -, in place of a test problem"},
    {"symmetric", VALUE_FLAG, FIELD(problem.symmetric), FOR_SYSTEMS,
     .help = "the matrix file holds one triangle of a symmetric matrix"},
    {"rhs", VALUE_PATH, FIELD(problem.rhs), FOR_SOLVE, "FILE",
     .help = "right-hand side (A times ones, over sqrt N)"},
    {"guess", VALUE_PATH, FIELD(problem.guess), FOR_SOLVE, "FILE", .help = "initial guess (zero)"},
    {"rhs-column", VALUE_COUNT, FIELD(problem.rhs_column), FOR_SOLVE, "K",
     "which column of a file that has several, from 1", .least = 1, .most = INT32_MAX},
    {"random-rhs", VALUE_FLAG, FIELD(problem.random_rhs), FOR_SOLVE,
     .help = "b is 1 plus a normal number (the default if coefficients vary)"},
    {"repeats", VALUE_COUNT, FIELD(repeats), FOR_OVERLAP, "N",
     "a round of whole solves for every 15 (100)", .least = 1, .most = 1e6},
    {"seconds", VALUE_REAL, FIELD(seconds), FOR_RATE, "S",
     "how long the figure of merit is timed (60, the least that is valid)", .least = DBL_TRUE_MIN,
     .most = 1e6, .range = "a number above 0, and at most 1e6"},
    {"json", VALUE_FLAG, FIELD(json), FOR_ALL, .help = "print one JSON object and nothing else"},
    {"history", VALUE_PATH, FIELD(history), FOR_SOLVE, "FILE",
     .help = "write residuals, gap and bound as CSV"},
    {"every", VALUE_COUNT, FIELD(config.sample_every), FOR_SOLVE, "N",
     "iterations between rows of the history (1)", .least = 1, .most = 1e12},
    {"diagnostics", VALUE_FLAG, FIELD(config.diagnostics), FOR_SOLVE,
     .help = "add auxiliary gaps and propagation norms to the history"},
    {"solution", VALUE_PATH, FIELD(solution), FOR_SOLVE, "FILE",
     .help = "write x as a Matrix Market array"},
    {"help", VALUE_FLAG, FIELD(help), FOR_ALL, .help = "print this text"},
    {"version", VALUE_FLAG, FIELD(version), FOR_ALL, .help = "print the version"},
};
enum { OWN_OPTIONS = sizeof table / sizeof *table };

const struct option_row *option_at(int index)
{
    const struct option_row *option =
        index < OWN_OPTIONS ? &table[index] : &config_options[index - OWN_OPTIONS];
    return option->name ? option : NULL;
}

bool options_have(const struct options *options, const char *name)
{
    int index = 0;
    while (strcmp(option_at(index)->name, name) != 0)
        index++;
    return options->texts[index] != NULL;
}

static bool complete_problem(struct options *options, struct error *error)
{
    struct problem_request *problem = &options->problem;
    const struct test_problem_defaults usual = test_problem_defaults(problem->test_problem);
    for (int axis = 0; axis < 3; axis++)
        problem->grid[axis] = axis < usual.axes ? usual.side : 1;
    problem->shift = options_have(options, "shift") ? problem->shift : usual.shift;
    problem->random_rhs |= test_problem_varies(problem->test_problem) && !problem->rhs;
    return !options->grid || grid_from_text(options->grid, usual.axes, problem->grid, error);
}

static bool check_combinations(const struct options *options, struct error *error)
{
    static const char *const exclusive[][2] = {{"matrix", "problem"},
                                               {"matrix", "grid"},
                                               {"matrix", "shift"},
                                               {"rhs", "random-rhs"},
                                               {"iterations", "max-iterations"}};
    static const char *const needs[][2] = {
        {"every", "history"}, {"diagnostics", "history"}, {"symmetric", "matrix"}};
    const struct problem_request *problem = &options->problem;
    for (size_t i = 0; i < sizeof exclusive / sizeof *exclusive; i++)
        if (options_have(options, exclusive[i][0]) && options_have(options, exclusive[i][1]))
            return FAIL(error, "--%s and --%s exclude each other", exclusive[i][0],
                        exclusive[i][1]);
    for (size_t i = 0; i < sizeof needs / sizeof *needs; i++)
        if (options_have(options, needs[i][0]) && !options_have(options, needs[i][1]))
            return FAIL(error, "--%s needs --%s FILE", needs[i][0], needs[i][1]);
    if (!options->config.method &&
        (options->command == COMMAND_OVERLAP || options->command == COMMAND_PROBE))
        return FAIL(error, "--method auto does not apply to %s; name a method, or none",
                    command_names[options->command]);
    if (problem->rhs_column && !problem->rhs && !problem->guess)
        return FAIL(error, "--rhs-column needs --rhs FILE");
    if (options_have(options, "shift") && !test_problem_has_shift(problem->test_problem))
        return FAIL(error, "--shift applies only to tp1 to tp5 and poisson");
    if (options_have(options, "drop") && options->config.precond != &precond_ilut)
        return FAIL(error, "--drop needs --precond ilut");
    if (options_have(options, "trace") && !options->config.trace[0])
        return FAIL(error, "--trace '': expected a file name");
    const char *const inputs[] = {problem->matrix, problem->rhs, problem->guess};
    int from_standard_input = 0;
    for (int i = 0; i < 3; i++)
        from_standard_input += inputs[i] && strcmp(inputs[i], "-") == 0;
    return from_standard_input <= 1 || FAIL(error, "only one file can come from standard input");
}

bool options_interpret(struct options *options, struct error *error)
{
    options->problem.test_problem = TP2;
    options->repeats = 100;
    options->seconds = SECONDS_FOR_VALID_RATE;
    options->config = config_default();
    options->config.sample_every = options_have(options, "history");
    if (options->command == COMMAND_PROBE) /* which wants every core */
        options->config.method = &method_bicgstab;
    for (int i = 0; option_at(i); i++) {
        const char *text = options->texts[i];
        struct config_edit edit;
        if (text && !(i < OWN_OPTIONS
                          ? option_set(option_at(i), options, text, &edit.number, error)
                          : config_set(&options->config, option_at(i)->name, text, &edit, error)))
            return false;
    }
    return complete_problem(options, error) && check_combinations(options, error) &&
           config_check(&options->config, error);
}
