#include "app/cli/commands.h"
#include "app/cli/output_file.h"
#include "app/cli/solve_record.h"
#include "app/cli/vector_files.h"
#include "app/cli/watch.h"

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

static bool read_vectors(const struct options *options, struct given *given, struct vectors *v,
                         struct error *error)
{
    const struct problem_request *it = &options->problem;
    *v = (struct vectors){it->rhs, it->guess, .wants_x = options->solution};
    if (it->rhs && !(v->b = vector_file_read(given, it->rhs, ROLE_RHS, it->rhs_column, error)))
        return false;
    if (it->guess &&
        !(v->guess = vector_file_read(given, it->guess, ROLE_GUESS, it->rhs_column, error)))
        return false;
    if (v->wants_x) /* untouched, since the memory has yet to be checked */
        v->x = pool_take_untouched(&given->pool, given->count, sizeof *v->x);
    return world_has_memory(given->world, &given->pool, error);
}

static enum exit_status solve(const struct options *options, const struct machine *machine,
                              struct problem *problem, struct outputs *files, struct error *error)
{
    struct system *system = &problem->system;
    struct vectors vectors;
    struct watch watch;
    problem->config.settings.observer =
        watch_begin(&watch, files->history.stream, problem->config.settings.diagnostics);
    if (!read_vectors(options, &system->given, &vectors, error) || !system_prepare(system, error))
        return EXIT_BAD_INPUT;
    machine_warn(machine);
    struct error hint = {""};
    if (problem->has_rhs && !options->problem.rhs)
        error_format(
            &hint,
            "%s also holds a right-hand side, which is not used; to solve for it, add --rhs %s",
            options->problem.matrix, options->problem.matrix);
    warn(machine->world, hint);

    struct outcome outcome;
    const bool ok = system_solve(system, vectors, &outcome, error);
    watch_end(&watch);
    if (ok && options->solution)
        vector_file_write(&system->given, files->solution.stream, vectors.x);
    if (!ok || !commit_outputs(machine->world, files, error))
        return EXIT_BAD_INPUT;
    warn(machine->world, outcome.warning);
    if (options->json) /* the summary has it otherwise */
        warn(machine->world, outcome.diagnosis);
    record_print(machine->world, solve_record(options, machine, problem, &outcome), options->json,
                 print_solve_summary);
    return outcome_is_success(&outcome) ? EXIT_DONE : EXIT_NOT_SOLVED;
}

enum exit_status command_solve(const struct options *options, const struct machine *machine,
                               struct error *error)
{
    struct outputs files = {0};
    struct problem problem = {0};
    enum exit_status status = EXIT_BAD_INPUT;
    if (open_outputs(machine->world, &files, options, error) &&
        problem_load(&problem, &options->problem, &options->config, machine, error))
        status = solve(options, machine, &problem, &files, error);
    system_close(&problem.system);
    output_discard(&files.history);
    output_discard(&files.solution);
    return status;
}
