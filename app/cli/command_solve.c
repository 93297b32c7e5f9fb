#include "app/cli/commands.h"
#include "app/cli/history.h"
#include "app/cli/output_file.h"
#include "app/cli/solve_record.h"
#include "app/cli/vector_files.h"
#include "app/operator/problems/variable_problems.h"
#include "comm/resources.h"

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

static bool open_outputs(const struct communicator *comm, struct outputs *files,
                         const struct options *options, struct error *error)
{
    return comm_agree(
        comm,
        comm->rank != 0 ||
            ((!options->history || output_open(&files->history, options->history, error)) &&
             (!options->solution || output_open(&files->solution, options->solution, error)) &&
             check_clashes(files, options, error)),
        error);
}

static bool commit_outputs(const struct communicator *comm, struct outputs *files,
                           struct error *error)
{
    return comm_agree(
        comm,
        output_finish(&files->history, error) && output_finish(&files->solution, error) &&
            output_commit(&files->history, error) && output_commit(&files->solution, error),
        error);
}

static const double *random_rhs(struct user_matrix *matrix, struct error *error)
{
    if (!memory_check(matrix->comm, (double)matrix->count * sizeof(double), error))
        return NULL;
    double *b = pool_alloc_untouched(&matrix->pool, matrix->count, sizeof *b);
    if (!comm_agree_on_memory(matrix->comm, &matrix->pool, error))
        return NULL;
    for (size_t i = 0; i < matrix->count; i++)
        b[i] = random_rhs_at(matrix->kind->unknown_at(matrix, i));
    return b;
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
    if (request->random_rhs && !(v->b = random_rhs(matrix, error)))
        return false;
    if (v->wants_x) /* untouched, since the memory has yet to be checked */
        v->x = pool_alloc_untouched(&matrix->pool, matrix->count, sizeof *v->x);
    return comm_agree_on_memory(matrix->comm, &matrix->pool, error);
}

static enum exit_status solve(const struct options *options, const struct machine *machine,
                              struct problem *problem, struct outputs *files, struct error *error)
{
    struct linear_system *system = &problem->system;
    struct solve_request vectors;
    struct history history;
    const struct observer observer =
        history_begin(&history, files->history.stream, problem->config.diagnostics);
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

    struct outcome outcome;
    vectors.observer = observer;
    const bool ok = system_solve(system, vectors, &outcome, error);
    history_end(&history);
    if (ok && options->solution)
        vector_file_write(&system->matrix, files->solution.stream, vectors.x);
    if (!ok || !commit_outputs(machine->comm, files, error))
        return EXIT_BAD_INPUT;
    warn(machine->comm, outcome.warning);
    if (options->json) /* the summary has it otherwise */
        warn(machine->comm, outcome.diagnosis);
    record_print(machine->comm, solve_record(options, machine, problem, &outcome), options->json,
                 print_solve_summary);
    return outcome_is_success(&outcome) ? EXIT_DONE : EXIT_NOT_SOLVED;
}

enum exit_status command_solve(const struct options *options, const struct machine *machine,
                               struct error *error)
{
    struct outputs files = {0};
    struct problem problem = {0};
    enum exit_status status = EXIT_BAD_INPUT;
    if (open_outputs(machine->comm, &files, options, error) &&
        problem_load(&problem, &options->problem, &options->config, machine, error))
        status = solve(options, machine, &problem, &files, error);
    system_close(&problem.system);
    output_discard(&files.history);
    output_discard(&files.solution);
    return status;
}
