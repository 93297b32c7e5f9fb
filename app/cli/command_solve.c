#include "app/cli/commands.h"
#include "app/cli/output_file.h"
#include "app/cli/solve_record.h"
#include "app/cli/vector_files.h"
#include "app/cli/watch.h"
#include "app/solver/solve.h"

/* Open on rank 0 alone. */
struct outputs {
    struct output_file history, solution;
};

/* The solution may replace the guess, to carry a solve on. Any other overlap would lose a file. */
static bool check_clashes(const struct outputs *files, const struct options *options,
                          struct error *error)
{
    const char *const others[] = {options->problem.matrix, options->problem.rhs,
                                  options->problem.guess, options->solution};
    static const char *const names[] = {"matrix", "rhs", "guess", "solution"};
    for (int i = 0; i < 4; i++) {
        if (output_replaces(&files->history, others[i]))
            return FAIL(error, "--history and --%s name the same file, %s", names[i], others[i]);
        if (i < 2 && output_replaces(&files->solution, others[i]))
            return FAIL(error, "--solution and --%s name the same file, %s", names[i], others[i]);
    }
    return true;
}

static bool open_outputs(const struct world *world, struct outputs *files,
                         const struct options *options, struct error *error)
{
    return world_agree(
        world,
        world->rank != 0 ||
            ((!options->history || output_open(&files->history, options->history, error)) &&
             (!options->solution || output_open(&files->solution, options->solution, error)) &&
             check_clashes(files, options, error)),
        error);
}

static bool commit_outputs(const struct world *world, struct outputs *files, struct error *error)
{
    return world_agree(
        world,
        output_finish(&files->history, error) && output_finish(&files->solution, error) &&
            output_commit(&files->history, error) && output_commit(&files->solution, error),
        error);
}

static enum exit_status solve(const struct options *options, const struct machine *machine,
                              const struct problem *problem, struct outputs *files,
                              struct error *error)
{
    struct watch watch;
    struct settings settings = options->settings;
    settings.observer = watch_begin(&watch, files->history.stream, settings.diagnostics);
    struct solver *solver =
        solver_create(machine->world, problem->a, &settings, machine->binding, error);
    if (!solver)
        return EXIT_BAD_INPUT;
    machine_warn(machine);

    struct result result = {0};
    bool ok = solver_solve(solver, problem->rhs, problem->guess, &result, error);
    const double *x = solver_solution(solver);
    watch_end(&watch);

    ok = ok && problem_check_range(problem, x, error);
    if (ok && options->solution)
        vector_file_write(machine->world, files->solution.stream, problem->a, x,
                          problem->solution_exponent);
    ok = ok && commit_outputs(machine->world, files, error);
    if (ok)
        record_print(machine->world, solve_record(options, machine, problem, &result, x),
                     options->json, print_solve_summary);
    solver_destroy(solver);

    const bool solved = result.status == STATUS_CONVERGED || result.status == STATUS_COMPLETED;
    return !ok ? EXIT_BAD_INPUT : solved ? EXIT_DONE : EXIT_NOT_SOLVED;
}

enum exit_status command_solve(const struct options *options, const struct machine *machine,
                               struct error *error)
{
    struct outputs files = {0};
    struct problem problem = {0};
    enum exit_status status = EXIT_BAD_INPUT;
    if (open_outputs(machine->world, &files, options, error) &&
        problem_create(&problem, machine->world, &options->problem, &options->settings,
                       machine->binding->plan.thread_count, &machine->kernels, error))
        status = solve(options, machine, &problem, &files, error);
    problem_destroy(&problem);
    output_discard(&files.history);
    output_discard(&files.solution);
    return status;
}
