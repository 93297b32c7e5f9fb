/* Setting up the workers, and running jobs on them. */
#include "app/solver/worker.h"
#include "comm/memory.h"
#include "comm/threads.h"
#include "comm/world.h"

#include <stdlib.h>

double solver_bytes(const struct settings *settings, struct footprint footprint)
{
    return workspace_vector_count(settings) * footprint.places * sizeof(double) +
           footprint.matrix_bytes + preconditioner_bytes(settings->precond, footprint);
}

static bool check_symmetry(const struct linear_operator *a, const struct settings *settings,
                           struct error *error)
{
    if (!a->symmetric && method_is_cg(settings->method))
        return FAIL(error,
                    "--method %s needs a symmetric matrix, and this one is unsymmetric; use "
                    "--method pipe-bicgstab or bicgstab",
                    method_names[settings->method]);
    if (!a->symmetric && settings->precond == PRECOND_ICC)
        return FAIL(error,
                    "--precond icc needs a symmetric matrix, and this one is unsymmetric; use "
                    "--precond ilu, its unsymmetric form, or jacobi");
    return true;
}

struct set_up {
    struct solver *solver;
    struct error *errors; /* one per thread */
};

/* Runs on the worker's own thread, so that everything it allocates is local to it. */
static void set_up_worker(int index, void *context)
{
    const struct set_up *set_up = context;
    struct solver *solver = set_up->solver;
    const struct settings *settings = &solver->settings;

    struct worker *w = solver->workers[index] = allocate(1, sizeof *w);
    w->a = solver->a;
    w->kernels = solver->a->kernels;
    w->settings = settings;
    w->vectors = &solver->vectors;
    w->speaks = index == 0 && world_rank() == 0;
    w->operands = solver->vectors.letters;
    w->operands.norms = !settings->fixed_iterations || settings->sample_every > 0 ||
                        settings->replace == REPLACE_AUTO || settings->replace == REPLACE_GROUPED;
    w->product_choice = product_choice_create(w->a, settings->products, solver->binding);
    w->share = share_create(w->a, solver->worker_count, index);
    w->member = team_join(solver->team, index, w->share.begin, w->share.end);
    workspace_touch(w->vectors, w->share.begin, w->share.end, index == 0,
                    index == solver->worker_count - 1);
    if (settings->precond != PRECOND_NONE)
        w->preconditioner = preconditioner_create(w->a, settings->precond, w->share.begin,
                                                  w->share.end, &set_up->errors[index]);
}

static bool set_up_workers(struct solver *solver, struct error *error)
{
    struct set_up set_up = {solver, allocate((size_t)solver->worker_count, sizeof *error)};
    bool ok = threads_run(solver->binding, set_up_worker, &set_up, error);
    for (int t = 0; ok && t < solver->worker_count; t++)
        if (set_up.errors[t].message[0])
            ok = FAIL(error, "%s", set_up.errors[t].message);
    free(set_up.errors);
    return ok;
}

struct solver *solver_create(const struct linear_operator *a, const struct settings *settings,
                             struct binding *binding, struct error *error)
{
    if (!check_symmetry(a, settings, error))
        return NULL;

    struct solver *solver = allocate(1, sizeof *solver);
    solver->a = a;
    solver->settings = *settings;
    solver->binding = binding;
    solver->worker_count = binding->plan.thread_count;
    solver->workers = allocate((size_t)solver->worker_count, sizeof(struct worker *));
    solver->team = team_create(binding, settings->progress, settings->latency, &a->halo);

    const bool has_room = workspace_create(&solver->vectors, settings, a) ||
                          FAIL(error, "the system refused the memory for %d vectors of %zu numbers",
                               workspace_vector_count(settings), a->length);
    if (world_agree(has_room && set_up_workers(solver, error), error))
        return solver;
    solver_destroy(solver);
    return NULL;
}

void solver_destroy(struct solver *solver)
{
    if (!solver)
        return;
    team_destroy(solver->team);
    for (int t = 0; t < solver->worker_count && solver->workers[t]; t++) {
        share_destroy(&solver->workers[t]->share);
        preconditioner_destroy(solver->workers[t]->preconditioner);
        free(solver->workers[t]);
    }
    workspace_destroy(&solver->vectors);
    free((void *)solver->workers);
    free(solver);
}

struct job {
    struct solver *solver;
    void (*run)(struct worker *, void *);
    void *context;
};

static void run_job(int index, void *context)
{
    const struct job *job = context;
    job->run(job->solver->workers[index], job->context);
}

void solver_run(struct solver *solver, void (*job)(struct worker *, void *), void *context)
{
    struct error error;
    if (!threads_run(solver->binding, run_job, &(struct job){solver, job, context}, &error))
        world_abort(error.message); /* the same threads were there for the set-up */
}

const double *solver_solution(const struct solver *solver)
{
    return solver->vectors.letters.x;
}
