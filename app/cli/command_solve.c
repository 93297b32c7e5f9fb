#include "app/cli/commands.h"
#include "app/cli/output/history.h"
#include "app/cli/output/solve_record.h"
#include "app/cli/output/vector_files.h"
#include "app/cli/request/process.h"

/* The files that the options name. Outputs come first, and are open on rank 0 alone. */
enum { HISTORY, TRACE, SOLUTION, OUTPUTS, MATRIX = OUTPUTS, RHS, GUESS, FILES };

/* The solution may replace the guess, to carry a solve on. Any other overlap would lose a file. */
static bool open_outputs(struct output_file files[OUTPUTS], const struct options *options,
                         struct error *error)
{
    static const char *const names[FILES] = {"history", "trace", "solution",
                                             "matrix",  "rhs",   "guess"};
    const char *const paths[FILES] = {
        options->history,     *options->config.trace ? options->config.trace : NULL,
        options->solution,    options->problem.matrix,
        options->problem.rhs, options->problem.guess};
    for (int i = 0; i < OUTPUTS; i++) {
        files[i].watch = process_watch_file;
        if (paths[i] && !output_open(&files[i], paths[i], error))
            return false;
        for (int other = i + 1; other < (i == SOLUTION ? GUESS : FILES); other++)
            if (output_replaces(&files[i], paths[other]))
                return FAIL(error, "--%s and --%s name the same file, %s", names[i], names[other],
                            paths[other]);
    }
    return true;
}

static bool commit_outputs(struct output_file files[OUTPUTS], struct error *error)
{
    bool ok = true;
    for (int i = 0; ok && i < OUTPUTS; i++)
        ok = output_finish(&files[i], error);
    for (int i = 0; ok && i < OUTPUTS; i++)
        ok = output_commit(&files[i], error);
    return ok;
}

static bool read_vectors(const struct options *options, struct user_matrix *matrix,
                         struct solve_request *v, struct error *error)
{
    const struct problem_request *request = &options->problem;
    *v = (struct solve_request){request->rhs || request->random_rhs, request->guess,
                                .wants_x = options->solution};
    if (request->rhs &&
        !(v->b = vector_file_read(matrix, request->rhs, ROLE_RHS, request->rhs_column, error)))
        return false;
    if (request->guess && !(v->guess = vector_file_read(matrix, request->guess, ROLE_GUESS,
                                                        request->rhs_column, error)))
        return false;
    if (request->random_rhs && !(v->b = problem_random_rhs(matrix, error)))
        return false;
    if (v->wants_x) /* untouched, since the memory has yet to be checked */
        v->x = pool_alloc_untouched(&matrix->pool, matrix->count, sizeof *v->x);
    return comm_agree_on_memory(matrix->comm, &matrix->pool, error);
}

static enum exit_status solve(const struct options *options, const struct machine *machine,
                              struct problem *problem, struct output_file files[OUTPUTS],
                              struct error *error)
{
    struct linear_system *system = &problem->system;
    struct solve_request vectors;
    struct history history;
    const struct observer observer =
        history_begin(&history, files[HISTORY].stream, problem->config.diagnostics);
    if (!read_vectors(options, &system->matrix, &vectors, error) || !system_prepare(system, error))
        return EXIT_BAD_INPUT;
    machine_warn(machine);
    struct error hint = {""};
    if (problem->has_rhs && !options->problem.rhs)
        error_format(
            &hint,
            "%s also holds a right-hand side, which is not used; to solve for it, add --rhs %s",
            options->problem.matrix, options->problem.matrix);
    warn(machine->comm, hint);
    if (problem->is_triangular)
        warn(machine->comm, (struct error){TRIANGULAR_MATRIX});

    struct outcome outcome;
    vectors.observer = observer;
    vectors.trace_file = &files[TRACE];
    const bool ok = system_solve(system, vectors, &outcome, error);
    history_end(&history);
    if (ok && options->solution)
        vector_file_write(&system->matrix, files[SOLUTION].stream, vectors.x);
    if (!ok || !comm_agree(machine->comm, commit_outputs(files, error), error))
        return EXIT_BAD_INPUT;
    outcome_expand_options(&outcome, "--");
    if (options->json) /* the summary has it otherwise */
        warn(machine->comm, outcome.diagnosis);
    record_print(machine->comm, solve_record(options, machine, problem, &outcome), options->json,
                 print_solve_summary);
    return outcome_is_success(&outcome) ? EXIT_DONE : EXIT_NOT_SOLVED;
}

enum exit_status command_solve(const struct options *options, const struct machine *machine,
                               struct error *error)
{
    struct output_file files[OUTPUTS] = {0};
    struct problem problem = {0};
    enum exit_status status = EXIT_BAD_INPUT;
    if (comm_agree(machine->comm, machine->comm->rank != 0 || open_outputs(files, options, error),
                   error) &&
        problem_load(&problem, &options->problem, &options->config, machine, error))
        status = solve(options, machine, &problem, files, error);
    system_close(&problem.system);
    for (int i = 0; i < OUTPUTS; i++)
        output_discard(&files[i]);
    return status;
}
