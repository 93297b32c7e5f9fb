#include "app/solver/solver.h"

#include "comm/threads.h"

#include <math.h>

enum { VECTORS_IN_A_SWEEP = 8 };

struct decomposition solver_decomposition(const struct communicator *comm,
                                          const struct settings *settings, int threads)
{
    /* Tiles differ with the threads, and with them the order of the sums. */
    const bool tiled = settings->method->tile_halo_depth > 0 && settings->precond->is_diagonal &&
                       !settings->reproducible;
    threads = settings->most_threads && settings->most_threads < threads ? settings->most_threads
                                                                         : threads;
    return (struct decomposition){comm->size,
                                  comm->rank,
                                  threads,
                                  settings->reproducible,
                                  settings->method->needs_transposes,
                                  .tiled = tiled ? (int)comm_max(comm, threads) : 0,
                                  .tile_halo_depth = settings->method->tile_halo_depth,
                                  .ranks_per_node = comm_ranks_per_node(comm),
                                  .short_blocks = settings->method->trails};
}

double solver_bytes(const struct settings *settings, struct footprint footprint)
{
    const struct preconditioner_type *m = settings->precond;
    const double per_entry = footprint.is_stored ? 12 : 20; /* a stencil's also go in bands */
    return (workspace_vector_count(settings, is_tiled(&footprint.tiling)) * (double)sizeof(double) +
            m->bytes_per_element) *
               footprint.elements +
           (is_tiled(&footprint.tiling) ? settings->method->bytes(&footprint.tiling) : 0) +
           m->copies_entries * per_entry * footprint.entries +
           (1 + (footprint.is_stored && settings->method->needs_transposes)) *
               footprint.matrix_bytes;
}

static bool check_symmetry(const struct linear_operator *a, const struct settings *settings,
                           struct error *error)
{
    if (!a->symmetric && settings->method->needs_symmetry)
        return FAIL(error,
                    SETTING("method") " %s needs a symmetric matrix, and this one is unsymmetric; "
                                      "use " SETTING("method") " pipe-bicgstab or bicgstab",
                    settings->method->name);
    if (settings->method->needs_symmetry && settings->precond->is_unsymmetric)
        return FAIL(
            error,
            SETTING("method") " %s needs a symmetric preconditioner, which %s is not; use icc",
            settings->method->name, settings->precond->name);
    return true;
}

static void load_values(int index, void *context)
{
    const struct worker *worker = ((struct solver *)context)->workers[index];
    if (worker->a->load_values)
        worker->a->load_values(worker->a, worker->range.spans->begin, worker->range.spans->end);
}

/* Storing a stencil's product costs memory traffic, and computing it again costs arithmetic. */
static bool stores_products(const struct solver *solver)
{
    const double bytes = (double)(VECTORS_IN_A_SWEEP * solver->a->length * sizeof(double));
    if (!solver->a->fusable_rows ||
        (solver->settings.method->trails && !is_tiled(&solver->a->tiling)))
        return true;
    if (solver->settings.products != PRODUCTS_AUTO)
        return solver->settings.products == PRODUCTS_STORE;
    return bytes <= solver->binding->cache_bytes * solver->worker_count;
}

/* Runs on the worker's own thread, so that everything it allocates is local to it. */
static void set_up_worker(int index, void *context)
{
    struct solver *solver = context;
    const struct settings *settings = &solver->settings;
    struct pool *pool = &solver->pools[index];
    struct worker *worker;
    if (!POOL_ALLOC(pool, worker, 1))
        return;
    solver->workers[index] = worker;
    worker->a = solver->a;
    worker->kernels = solver->a->kernels;
    worker->switch_seed = settings->switch_seed;
    worker->preconditions_apart = !settings->precond->is_diagonal;
    worker->operands = solver->vectors.operands;
    worker->operands.norms = !settings->fixed_iterations || settings->sample_every > 0 ||
                             settings->replace == REPLACE_AUTO ||
                             settings->replace == REPLACE_GROUPED;
    worker->cache_elements = solver->binding->cache_bytes / (VECTORS_IN_A_SWEEP * sizeof(double));
    worker->stores_products = stores_products(solver);
    const int most = settings->most_threads;
    worker->range = range_create(
        pool, worker->a, most && most < solver->worker_count ? most : solver->worker_count, index);
    if (pool->exhausted)
        return;
    worker->sums.member = worker->member =
        team_join(solver->team, pool, index, worker->range.spans, worker->range.span_count);
    worker->sums.stopwatch = &worker->stopwatch;
    worker->sums.reproducible = settings->reproducible;
    FOR_EACH_SPAN (span, worker->range)
        workspace_touch(&solver->vectors, span->begin, span->end);
    if (index == solver->worker_count - 1)
        workspace_touch_margins(&solver->vectors, worker->a->length);
    load_values(index, solver);
    /* A preconditioner with a collective set-up is charged where that runs. */
    const double words = solver->vectors.storage.count +
                         (worker->a->load_values ? 3 * worker->a->row_width : 0) +
                         (settings->precond->shared_bytes
                              ? 0
                              : 2 * settings->precond->bytes_per_element / sizeof(double));
    clock_charge(words * (double)worker->range.length);
    if (settings->method->set_up)
        worker->method_data = settings->method->set_up(pool, worker, solver->method_data);

    /* On tiles M is a multiple of the identity and is never applied, so one row checks it. */
    struct span rows = *worker->range.spans;
    if (worker->operands.tiled && worker->range.length > 0)
        rows.end = rows.begin + worker->a->tiling.pitch;
    if (settings->precond->create) /* This comes last, as it may rewind the pool. */
        worker->preconditioner = settings->precond->create(
            (struct local_block){worker->a, rows.begin, rows.end, index, solver->worker_count,
                                 settings->precond_options, solver->comm, solver->shared},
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
    POOL_ALLOC(&solver->pool, solver->errors, solver->worker_count);
    POOL_ALLOC(&solver->pool, solver->rank_costs, solver->comm->size);
    solver->shared = pool_alloc(&solver->pool, 1, settings->precond->shared_bytes);
    solver->vectors = workspace_create(&solver->pool, settings, solver->a);
    if (settings->method->set_up_rank)
        solver->method_data = settings->method->set_up_rank(solver->comm, &solver->pool, solver->a,
                                                            &solver->vectors.operands);
    const struct team_plan plan = {settings->progress, settings->latency, &solver->a->halo,
                                   settings->halo_latency, settings->latency_p99};
    solver->team = team_create(solver->comm, &solver->pool, solver->binding, plan, error);

    if (!solver->team)
        return false;
    threads_run(solver->binding, set_up_worker, solver);
    return check_workers(solver, error);
}

static void update_worker(int index, void *context)
{
    const struct worker *worker = ((struct solver *)context)->workers[index];
    struct error *error = &((struct solver *)context)->errors[index];
    error->message[0] = '\0';
    if (worker->preconditioner->update_values)
        worker->preconditioner->update_values(worker->preconditioner, worker->member, error);
    else
        error_format(error, "these factors cannot take new values");
}

static bool update_preconditioner(struct solver *solver, struct error *error)
{
    solver_run(solver, update_worker, solver);
    return comm_agree(solver->comm, check_workers(solver, error), error);
}

struct solver *solver_create(const struct communicator *comm, const struct linear_operator *a,
                             const struct settings *settings, struct binding *binding,
                             struct error *error)
{
    if (!check_symmetry(a, settings, error))
        return NULL;
    struct pool pool = {0};
    struct solver *solver;
    if (POOL_ALLOC(&pool, solver, 1))
        *solver = (struct solver){
            comm, a, binding, *settings, .worker_count = binding->plan.thread_count, .pool = pool};
    if (comm_agree(comm, solver ? set_up(solver, error) : pool_check(&pool, error), error) &&
        solver && (!settings->precond->shared_bytes || update_preconditioner(solver, error)))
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
    for (int t = 0; t < solver->worker_count; t++) {
        struct preconditioner *m = solver->workers[t] ? solver->workers[t]->preconditioner : NULL;
        if (m && m->destroy)
            m->destroy(m);
        pool_release(&solver->pools[t]);
    }
    struct pool pool = solver->pool; /* which holds the solver itself */
    pool_release(&pool);
}

void solver_run(struct solver *solver, void (*job)(int index, void *context), void *context)
{
    team_set_active(solver->team, true);
    threads_run(solver->binding, job, context);
    team_set_active(solver->team, false);
}

bool solver_update_values(struct solver *solver, bool keep_preconditioner, struct error *error)
{
    if (!check_symmetry(solver->a, &solver->settings, error))
        return false;
    solver_run(solver, load_values, solver);
    return !solver->settings.precond->create || keep_preconditioner ||
           update_preconditioner(solver, error);
}
