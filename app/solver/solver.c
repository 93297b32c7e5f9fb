#include "app/solver/solver.h"

#include "app/solver/sweep/slab.h"
#include "comm/threads.h"

struct cut solver_cut(const struct world *world, const struct settings *settings, int threads)
{
    /* Layers differ with the threads, and with them the order of the sums. */
    const bool layered =
        settings->method->make_slab && settings->precond->diagonal && !settings->reproducible;
    threads = settings->most_threads && settings->most_threads < threads ? settings->most_threads
                                                                         : threads;
    return (struct cut){world->size,
                        world->rank,
                        threads,
                        settings->reproducible,
                        settings->method->needs_transposes,
                        layered ? (int)world_max(world, threads) : 0};
}

double solver_bytes(const struct settings *settings, struct footprint footprint)
{
    const struct precond *m = settings->precond;
    const double per_entry =
        footprint.matrix_bytes > 0 ? 12 : 20; /* a stencil's also go in bands */
    return (workspace_vector_count(settings, footprint.layered) * (double)sizeof(double) +
            m->bytes_per_place) *
               footprint.places +
           m->copies_entries * per_entry * footprint.entries +
           (1 + settings->method->needs_transposes) * footprint.matrix_bytes;
}

static bool check_symmetry(const struct linear_operator *a, const struct settings *settings,
                           struct error *error)
{
    if (!a->symmetric && settings->method->needs_symmetry)
        return FAIL(error,
                    SETTING("method") " %s needs a symmetric matrix, and this one is unsymmetric; "
                                      "use " SETTING("method") " pipe-bicgstab or bicgstab",
                    settings->method->name);
    if (settings->method->needs_symmetry && settings->precond->unsymmetric)
        return FAIL(
            error,
            SETTING("method") " %s needs a symmetric preconditioner, which %s is not; use icc",
            settings->method->name, settings->precond->name);
    if (!a->symmetric && settings->precond->needs_symmetry)
        return FAIL(
            error,
            SETTING("precond") " %s needs a symmetric matrix, and this one is unsymmetric; "
                               "use " SETTING("precond") " ilu, its unsymmetric form, or jacobi",
            settings->precond->name);
    return true;
}

/* Runs on the worker's own thread, so that everything it allocates is local to it. */
static void set_up_worker(int index, void *context)
{
    struct solver *solver = context;
    const struct settings *settings = &solver->settings;
    struct pool *pool = &solver->pools[index];
    struct worker *w;
    if (!TAKE(pool, w, 1))
        return;
    solver->workers[index] = w;
    w->a = solver->a;
    w->updates = settings->method->updates[w->a->kernels->isa];
    w->switch_seed = settings->switch_seed;
    w->operands = solver->vectors.letters;
    w->operands.norms = !settings->fixed_iterations || settings->sample_every > 0 ||
                        settings->replace == REPLACE_AUTO || settings->replace == REPLACE_GROUPED;
    w->product_choice = product_choice_create(w->a, settings->products, solver->binding);
    const int most = settings->most_threads;
    w->share = share_create(
        pool, w->a, most && most < solver->worker_count ? most : solver->worker_count, index);
    w->sums.member = w->member = team_join(solver->team, pool, index, w->share.begin, w->share.end);
    w->sums.stopwatch = &w->stopwatch;
    w->sums.reproducible = settings->reproducible;
    workspace_touch(&solver->vectors, w->share.begin, w->share.end, index == 0,
                    index == solver->worker_count - 1);
    if (w->operands.layered && !pool->exhausted)
        w->slab = settings->method->make_slab(pool, w);
    if (settings->precond->create)
        w->preconditioner = settings->precond->create(
            (struct block_of){w->a, w->share.begin, w->share.end, index, settings->precond_options},
            pool, &solver->errors[index]);
}

static bool check_workers(const struct solver *solver, struct error *error)
{
    for (int t = 0; t < solver->worker_count; t++)
        if (solver->pools[t].exhausted)
            return pool_check(&solver->pools[t], error);
        else if (solver->errors[t].message[0])
            return FAIL(error, "%s", solver->errors[t].message);
    return true;
}

static bool set_up(struct solver *solver, struct error *error)
{
    const struct settings *settings = &solver->settings;
    TAKE(&solver->pool, solver->errors, solver->worker_count);
    solver->vectors = workspace_create(&solver->pool, settings, solver->a);
    const struct layers *layers = &solver->a->layers;
    const struct team_plan plan = {settings->progress,
                                   settings->latency,
                                   &solver->a->halo,
                                   EDGE_LAYERS * layers->places,
                                   {layers->ranks[0], layers->ranks[1]}};
    solver->team = team_create(solver->world, &solver->pool, solver->binding, plan, error);

    return solver->team && threads_run(solver->binding, NULL, set_up_worker, solver, error) &&
           check_workers(solver, error);
}

struct solver *solver_create(const struct world *world, const struct linear_operator *a,
                             const struct settings *settings, struct binding *binding,
                             struct error *error)
{
    if (!check_symmetry(a, settings, error))
        return NULL;
    struct pool pool = {0};
    struct solver *solver;
    if (TAKE(&pool, solver, 1))
        *solver = (struct solver){
            world, a, binding, *settings, .worker_count = binding->plan.thread_count, .pool = pool};
    if (world_agree(world, solver ? set_up(solver, error) : pool_check(&pool, error), error))
        return solver;
    if (!solver)
        pool_release(&pool);
    solver_destroy(solver);
    return NULL;
}

void solver_destroy(struct solver *solver)
{
    if (!solver)
        return;
    team_destroy(solver->team);
    for (int t = 0; t < solver->worker_count; t++)
        pool_release(&solver->pools[t]);
    struct pool pool = solver->pool; /* which holds the solver itself */
    pool_release(&pool);
}

struct job {
    struct solver *solver;
    solver_job *run;
    void *context;
    struct error *error;
};

/* The first thread asks the other ranks whether they have their threads too. */
static bool agree_to_run(bool granted, void *context)
{
    struct job *job = context;
    const bool ready = world_agree(job->solver->world, granted, job->error);
    team_set_duty(job->solver->team, ready);
    return ready;
}

static void run_job(int index, void *context)
{
    const struct job *job = context;
    job->run(job->solver->workers[index], index, job->context);
}

bool solver_run(struct solver *solver, solver_job *job, void *context, struct error *error)
{
    const bool ok = threads_run(solver->binding, agree_to_run, run_job,
                                &(struct job){solver, job, context, error}, error);
    team_set_duty(solver->team, false);
    return ok;
}

static void refresh_worker(struct worker *w, int index, void *context)
{
    struct error *error = &((struct solver *)context)->errors[index];
    error->message[0] = '\0';
    if (w->preconditioner->refresh)
        w->preconditioner->refresh(w->preconditioner, error);
    else
        error_format(error, "these factors cannot take new values");
}

bool solver_refresh(struct solver *solver, struct error *error)
{
    return !solver->settings.precond->create ||
           (solver_run(solver, refresh_worker, solver, error) &&
            world_agree(solver->world, check_workers(solver, error), error));
}
