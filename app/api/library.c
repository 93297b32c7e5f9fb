/* The library's life cycle, its options and its solves. */
#include "app/api/library.h"

#include "app/preconditioner/types.h"
#include "app/solver/methods/methods.h"

#include <stdlib.h>
#include <string.h>

int library_fail(pipestab *solver, int code)
{
    error_expand_options(&solver->message, solver->prefix);
    return code;
}

int pipestab_create(MPI_Comm comm, pipestab **solver)
{
    int started, ended, inter = 0;
    MPI_Initialized(&started);
    MPI_Finalized(&ended);
    if (solver)
        *solver = NULL;
    if (!started || ended || comm == MPI_COMM_NULL || (MPI_Comm_test_inter(comm, &inter), inter))
        return BAD_INPUT;
    struct communicator ranks;
    comm_open(&ranks, comm);
    pipestab *created = solver ? calloc(1, sizeof *created) : NULL;
    if (comm_max(&ranks, !created) > 0 || !created) {
        free(created);
        comm_close(&ranks);
        return BAD_INPUT;
    }
    created->comm = ranks;
    created->chosen = config_default();
    created->system = (struct linear_system){&created->machine, &created->config,
                                             .matrix = {&created->comm, .changes = true}};
    created->callback.setup = &created->system.setup;
    created->prefix = "option ";
    *solver = created;
    return SOLVED;
}

int pipestab_create_fortran(MPI_Fint comm, pipestab **solver)
{
    int started;
    MPI_Initialized(&started);
    return pipestab_create(started ? MPI_Comm_f2c(comm) : MPI_COMM_NULL, solver);
}

static void tear_down(pipestab *solver)
{
    system_reset(&solver->system);
    machine_close(&solver->machine);
}

void pipestab_destroy(pipestab *solver)
{
    int ended;
    if (!solver)
        return;
    tear_down(solver);
    system_close(&solver->system);
    MPI_Finalized(&ended);
    if (!ended)
        comm_close(&solver->comm);
    free(solver);
}

/* The options as numbers: first those that only steer a solve, and last the one that ranks may set
 * differently. */
enum { STEERING = 2, ASPECTS = 16, REBUILD = 2 * ASPECTS };
static void list_aspects(const struct config *config, double aspects[ASPECTS])
{
    const struct settings *s = &config->settings;
    int method = 0, precond = 0; /* the caller's own preconditioner comes after the table's */
    while (methods[method] != s->method)
        method++;
    while (preconditioner_types[precond] && preconditioner_types[precond] != s->precond)
        precond++;
    const double all[ASPECTS] = {s->tolerance,
                                 (double)s->max_iterations,
                                 method,
                                 precond,
                                 s->precond_options.drop,
                                 s->replace,
                                 (double)s->period,
                                 s->fixed_iterations,
                                 config->progress_given ? (int)s->progress : -1,
                                 s->latency,
                                 s->products,
                                 s->reproducible,
                                 config->pin,
                                 config->reorder,
                                 config->isa,
                                 config->threads};
    memcpy(aspects, all, sizeof all);
}

int pipestab_set(pipestab *solver, const char *option, const char *value)
{
    if (!solver)
        return BAD_INPUT;
    struct config changed = solver->chosen;
    const bool ok =
        config_set(&changed, option ? option : "", value, &solver->message) &&
        (changed.settings.progress != PROGRESS_RANK ||
         FAIL(&solver->message,
              SETTING("progress") " rank takes a rank away, which only the command line can"));
    if (!comm_agree(&solver->comm, ok, &solver->message))
        return library_fail(solver, BAD_INPUT);

    double before[ASPECTS], after[REBUILD + 1] = {0}; /* its negation too, and whether to rebuild */
    list_aspects(&solver->chosen, before);
    list_aspects(&changed, after);
    for (int i = 0; i < ASPECTS; i++) {
        after[ASPECTS + i] = -after[i];
        after[REBUILD] += i >= STEERING && after[i] != before[i];
    }
    comm_max_each(&solver->comm, after, REBUILD + 1);
    for (int i = 0; i < ASPECTS - 1; i++)
        if (after[i] != -after[ASPECTS + i]) {
            error_format(&solver->message, "the ranks give " SETTING("%s") " different values",
                         option);
            return library_fail(solver, BAD_INPUT);
        }
    solver->chosen = changed;
    if (after[REBUILD] > 0)
        tear_down(solver);
    return SOLVED;
}

int pipestab_set_preconditioner(pipestab *solver, pipestab_preconditioner *apply,
                                pipestab_preconditioner *apply_transposed, void *context)
{
    if (!solver)
        return BAD_INPUT;
    const double matrix = apply ? 1 + !!apply_transposed : 0;
    if (comm_max(&solver->comm, matrix) != -comm_max(&solver->comm, -matrix)) {
        error_format(&solver->message,
                     "some ranks give a preconditioner or its transpose, and others do not");
        return BAD_INPUT;
    }
    const struct preconditioner_type **precond = &solver->chosen.settings.precond;
    if ((*precond == &precond_user) != (apply != NULL)) {
        *precond = apply ? &precond_user : &precond_none;
        tear_down(solver);
    }
    solver->callback.apply = apply;
    solver->callback.apply_transposed = apply_transposed;
    solver->callback.context = context;
    return SOLVED;
}

/* The caller's function may use MPI, so no thread of ours may do so meanwhile. */
static bool prepare_callback(pipestab *solver, struct error *error)
{
    struct user_matrix *matrix = &solver->system.matrix;
    struct settings *settings = &solver->config.settings;
    settings->precond_options.context = &solver->callback;
    if (!solver->config.progress_given || settings->progress == PROGRESS_THREAD)
        settings->progress = PROGRESS_POLL;
    solver->config.progress_given = true;
    solver->callback.failure = 0;
    if (settings->method->needs_transposes && !solver->callback.apply_transposed)
        return FAIL(error, SETTING("method") " %s needs the preconditioner's transpose too",
                    settings->method->name);
    if (solver->callback.in)
        return true;
    solver->callback.out = pool_alloc_untouched(&matrix->pool, 2 * matrix->count, sizeof(double));
    if (!comm_agree_on_memory(&solver->comm, &matrix->pool, error))
        return matrix->pool.exhausted = false;
    solver->callback.in = solver->callback.out + matrix->count;
    return true;
}

static bool solve(pipestab *solver, const double *b, double *x, struct error *error)
{
    const bool calls_back = solver->chosen.settings.precond == &precond_user;
    if (!solver->has_matrix)
        return FAIL(error,
                    "there is no matrix; call pipestab_set_csr or pipestab_set_stencil first");
    solver->config = solver->chosen;
    if (!comm_agree(&solver->comm,
                    (b && x) || solver->system.matrix.count == 0 || FAIL(error, "b or x is NULL"),
                    error) ||
        !config_check(&solver->config, error) || (calls_back && !prepare_callback(solver, error)))
        return false;
    const double start = clock_seconds();
    if (!solver->machine.binding &&
        !machine_open(&solver->machine, &solver->comm, &solver->config, false, error)) {
        machine_close(&solver->machine);
        return false;
    }
    solver->system.unreported_seconds += clock_seconds() - start;

    /* Until the caller's function is known not to have failed, the answer stays inside. */
    if (!system_solve(&solver->system, (struct vectors){true, true, !calls_back, b, x, x},
                      &solver->outcome, error))
        return false;
    if (!calls_back)
        return true;
    if (!comm_agree(
            &solver->comm,
            !solver->callback.failure ||
                FAIL(error, "the caller's preconditioner returned %d", solver->callback.failure),
            error))
        return false;
    scale_values(solver->system.matrix.count, solver->system.answer, solver->system.answer_exponent,
                 x);
    return true;
}

int pipestab_solve(pipestab *solver, const double *b, double *x)
{
    if (!solver)
        return BAD_INPUT;
    struct error error;
    solver->has_outcome = solve(solver, b, x, &error);
    if (!solver->has_outcome) {
        solver->message = error;
        return library_fail(solver, BAD_INPUT);
    }
    error_expand_options(&solver->outcome.warning, solver->prefix);
    error_expand_options(&solver->outcome.diagnosis, solver->prefix);
    if (outcome_is_success(&solver->outcome))
        return SOLVED;
    error_format(&solver->message, "%s: %s", status_names[solver->outcome.result.status],
                 solver->outcome.diagnosis.message);
    return NOT_SOLVED;
}

const char *pipestab_message(const pipestab *solver)
{
    return solver ? solver->message.message
                  : "there is no solver: MPI was not running, the communicator was not an ordinary "
                    "one, or memory ran out";
}
