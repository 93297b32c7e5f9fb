/* The library's life cycle, its options and its solves. */
#include "app/api/library.h"

#include "app/preconditioner/types.h"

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
    ENTER_LIBRARY(host);
    struct communicator ranks;
    if (!comm_open(&ranks, comm))
        return BAD_INPUT;
    int job_size;
    MPI_Comm_size(MPI_COMM_WORLD, &job_size);
    ranks.is_guest = true;
    ranks.has_unseen_ranks = job_size > ranks.size;
    pipestab *created =
        solver ? calloc(1, sizeof *created + (size_t)ranks.size * sizeof *created->by_rank) : NULL;
    if (comm_max(&ranks, !created) > 0 || !created) {
        free(created);
        comm_close(&ranks);
        return BAD_INPUT;
    }
    created->comm = ranks;
    created->config = config_default();
    created->config.user_preconditioner = &created->user;
    created->system = (struct linear_system){&created->config, .comm = &created->comm,
                                             .matrix = {&created->comm, .changes = true},
                                             .by_rank = created->by_rank};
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

void pipestab_destroy(pipestab *solver)
{
    if (!solver)
        return;
    system_close(&solver->system);
    comm_close(&solver->comm);
    free(solver);
}

/* Adopts the configuration if all ranks have made the same edit. Their threads may differ. */
static bool change_config(pipestab *solver, const struct config *changed, struct config_edit edit)
{
    const double numbers[2] = {(double)(edit.option - config_options),
                               strcmp(edit.option->name, "threads") == 0 ? 0 : edit.number};
    if (!comm_all_equal(&solver->comm, numbers, 2))
        return false;
    solver->config = *changed;
    system_invalidate(&solver->system, (enum change)comm_max(&solver->comm, edit.change));
    return true;
}

int pipestab_set(pipestab *solver, const char *option, const char *value)
{
    if (!solver)
        return BAD_INPUT;
    ENTER_LIBRARY(host);
    struct config changed = solver->config;
    struct config_edit edit;
    const bool ok =
        config_set(&changed, option ? option : "", value, &edit, &solver->message) &&
        (changed.progress != PROGRESS_RANK ||
         FAIL(&solver->message,
              SETTING("progress") " rank takes a rank away, which only the command line can"));
    if (!comm_agree(&solver->comm, ok, &solver->message))
        return library_fail(solver, BAD_INPUT);

    if (change_config(solver, &changed, edit))
        return SOLVED;
    error_format(&solver->message, "the ranks give " SETTING("%s") " different values", option);
    return library_fail(solver, BAD_INPUT);
}

int pipestab_set_preconditioner(pipestab *solver, pipestab_preconditioner *apply,
                                pipestab_preconditioner *apply_transposed, void *context)
{
    if (!solver)
        return BAD_INPUT;
    const double given = apply ? 1 + !!apply_transposed : 0;
    double range[2] = {given, -given};
    comm_max_each(&solver->comm, range, 2);
    if (range[0] != -range[1]) {
        error_format(&solver->message,
                     "some ranks give a preconditioner or its transpose, and others do not");
        return BAD_INPUT;
    }
    if ((solver->config.precond == &precond_user) != (apply != NULL)) {
        solver->config.precond = apply ? &precond_user : &precond_none;
        system_invalidate(&solver->system, CHANGE_MACHINE);
    }
    solver->user = (struct user_preconditioner){apply, apply_transposed, context,
                                                .assembly = &solver->system.setup.assembly};
    return SOLVED;
}

int pipestab_solve(pipestab *solver, const double *b, double *x)
{
    if (!solver)
        return BAD_INPUT;
    ENTER_LIBRARY(host);
    solver->comm.host_environment = &host;
    struct error error = {"there is no matrix; call pipestab_set_csr, pipestab_set_stencil or "
                          "pipestab_set_coefficients first"};
    struct solve_request request = {true, true, true, b, x, .observer = solver->observer};
    request.x = x;
    struct output_file trace = {0};
    request.trace_file = &trace;
    const bool has_trace = solver->config.trace[0];
    solver->has_outcome =
        library_has_matrix(solver) &&
        (!has_trace ||
         comm_agree(&solver->comm,
                    solver->comm.rank != 0 || output_open(&trace, solver->config.trace, &error),
                    &error)) &&
        system_solve(&solver->system, request, &solver->outcome, &error) &&
        (!has_trace || comm_agree(&solver->comm, output_commit(&trace, &error), &error));
    output_discard(&trace);
    solver->comm.host_environment = NULL;
    if (!solver->has_outcome) {
        solver->message = error;
        return library_fail(solver, BAD_INPUT);
    }
    outcome_expand_options(&solver->outcome, solver->prefix);
    solver->fields[0] = fields_of_outcome(&solver->outcome, &solver->config);
    solver->fields[1] = fields_of_machine(solver->system.machine);
    if (outcome_is_success(&solver->outcome))
        return SOLVED;
    error_format(&solver->message, "%s: %s", status_names[solver->outcome.status],
                 solver->outcome.diagnosis.message);
    return NOT_SOLVED;
}

const char *pipestab_message(const pipestab *solver)
{
    return solver ? solver->message.message
                  : "there is no solver: MPI was not running, the communicator was not an ordinary "
                    "one, or memory or MPI's communicators ran out";
}
