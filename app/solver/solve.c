/* One solve, from the right-hand side to the result. */
#include "app/solver/vectors.h"
#include "app/solver/worker.h"
#include "comm/world.h"

#include <math.h>

static void (*const methods[METHOD_COUNT])(struct worker *) = {bicgstab, pipe_bicgstab, cg,
                                                               pipe_cg};

struct request {
    const double *rhs, *guess;
};

static void load_system(struct worker *w, const struct request *request)
{
    double *b = w->vectors->b, *x = w->operands.x, *ones = w->vectors->spare;
    if (request->rhs) {
        vector_copy(w, request->rhs, b);
    } else {
        const double entry = 1 / sqrt((double)w->a->unknowns);
        for (size_t i = w->share.begin; i < w->share.end; i++)
            ones[i] = w->a->unknown_at(w->a, i) < 0 ? 0 : entry;
        multiply(w, ones, b);
    }

    /* The method's own kind of reduction, so that MPI opens its connections off the clock. */
    const bool pipelined = method_is_pipelined(w->settings->method);
    DOTS(w, {SUM_PROBE_A, b, b});
    sums_reduce(w, pipelined ? REDUCE_OVERLAPPED : REDUCE_BLOCKING, SUM_PROBE_A, SUM_PROBE_A);
    const double b_norm = sqrt(w->sums.total[SUM_PROBE_A]);
    w->b_norm = b_norm > 0 ? b_norm : 1;

    if (request->guess && b_norm > 0)
        vector_copy(w, request->guess, x);
    else
        vector_clear(w, x);
    if (w->vectors->settled)
        vector_clear(w, w->vectors->settled);
}

static void solve(struct worker *w, void *request)
{
    sums_clear(&w->sums);
    w->iteration = 0;
    w->omega = 0;
    w->replacement = (struct replacement){0};
    load_system(w, request);
    w->bound = gap_bound_create(w->a, w->settings, w->b_norm);
    stopping_begin_solve(w);
    monitor_begin(w);

    sums_barrier(w);
    stopwatch_start(&w->stopwatch);
    do
        methods[w->settings->method](w);
    while (stopping_restarts(w));
    const struct stopwatch reading = stopwatch_read(&w->stopwatch);

    monitor_end(w);
    stopping_finish(w);
    w->stopwatch = reading;
}

static struct phases gather_phases(const struct solver *solver)
{
    struct phases all = {0};
    double slowest = 0;
    for (int t = 0; t < solver->worker_count; t++) {
        const struct phases *own = &solver->workers[t]->stopwatch.seconds;
        slowest = fmax(slowest, own->total);
        all.total += own->total;
        all.halo_wait += own->halo_wait;
        all.reduction_wait += own->reduction_wait;
        all.shadow += own->shadow;
    }
    slowest = world_max(slowest);
    const double everyone = world_sum(all.total), scale = everyone > 0 ? slowest / everyone : 0;
    all.total = slowest;
    all.halo_wait = scale * world_sum(all.halo_wait);
    all.reduction_wait = scale * world_sum(all.reduction_wait);
    all.shadow = scale * world_sum(all.shadow);
    return all;
}

struct result solver_solve(struct solver *solver, const double *rhs, const double *guess)
{
    solver_run(solver, solve, &(struct request){rhs, guess});
    const struct worker *w = solver->workers[0];
    const struct phases seconds = gather_phases(solver);
    double words = 0;
    for (int t = 0; t < solver->worker_count; t++)
        words += solver->workers[t]->stopwatch.words;
    return (struct result){
        .status = w->stopping.status,
        .iterations = w->iteration,
        .replacements = w->replacement.count,
        .restarts = w->stopping.restarts,
        .reductions = w->stopwatch.reductions,
        .true_residual = w->stopping.audit.true_residual / w->b_norm,
        .recursive_residual = w->residual / w->b_norm,
        .seconds = seconds,
        .bytes_moved = world_sum(words) * sizeof(double),
        .products_stored = w->product_choice.stores,
    };
}
