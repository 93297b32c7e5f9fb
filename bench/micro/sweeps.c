#include "bench/micro/sweeps.h"

#include "app/solver/lagged/tile_sweep.h"
#include "app/solver/sweep/vectors.h"
#include "app/solver/trail/trail.h"
#include "kernels/methods/lagged.h"

static bool is_lagged_on_tiles(const struct sweep_context *bench)
{
    return bench->recipes->method->lags && bench->worker->operands.tiled;
}

void sweep_fused(struct sweep_context *bench, const struct sweep_recipe *recipe)
{
    struct worker *worker = bench->worker;
    if (is_lagged_on_tiles(bench)) { /* one pass is the whole iteration */
        if (recipe == bench->recipes->sweeps)
            tile_sweep(worker);
        return;
    }
    if (bench->recipes->method->trails) {
        trail_lead(worker->method_data, worker, bench->backward = !bench->backward);
        trail_follow(worker->method_data, worker);
        trail_end_sums(worker->method_data, worker, (double[MOST_SECOND_SUMS]){0});
        sums_barrier(&worker->sums);
        return;
    }
    struct product *current = recipe->current < 0 ? NULL : &bench->products[recipe->current];
    if (current)
        product_start(worker, current);
    sweep(worker, *(update_kernel *const *)((const char *)worker->kernels + recipe->update),
          current, recipe->previous < 0 ? NULL : &bench->products[recipe->previous]);
    sums_barrier(&worker->sums);
}

void sweep_prepare(struct sweep_context *bench)
{
    struct operands *o = &bench->worker->operands;
    o->alpha = o->beta = o->omega = 0; /* all the work is done, and the vectors stay bounded */
    o->norms = false;
    if (is_lagged_on_tiles(bench))
        tile_send_edges(bench->worker);
    for (int which = 0; which < 2 && !bench->recipes->method->trails; which++) {
        bench->products[which] = bench->recipes->method->product(bench->worker, which);
        bench->products[which].source = NULL; /* the preconditioner stays out of the timing */
    }
    for (int s = 0; s < recipes_sweep_count(bench->recipes); s++)
        sweep_fused(bench, &bench->recipes->sweeps[s]);
}

/* Where only the unfused form stores q and y, it borrows vectors for them. */
static double *vector_named(const struct sweep_context *bench, enum vector_name name)
{
    const struct operands *o = &bench->worker->operands;
    double *const q = bench->recipes->method->lags ? o->own[LAGGED_Q] : bench->vectors->spare[0],
                  *const y = bench->vectors->best;
    double *const vectors[] = {NULL, o->x, o->r, o->r0, o->p, o->g, o->s, o->l, o->z,
                               o->k, o->w, o->m, o->n,  o->t, o->v, q,    y,    o->u};
    return name >= F0 ? o->own[LAGGED_F + name - F0] : vectors[name];
}

static void run_step(const struct sweep_context *bench, const struct unfused_step *step)
{
    struct worker *worker = bench->worker;
    double *a = vector_named(bench, step->a), *b = vector_named(bench, step->b);
    if (step->operation == STEP_PRODUCT) {
        multiply(worker, b, a);
        sums_barrier(&worker->sums);
    } else if (step->operation == STEP_AXPY) {
        vector_add(worker, b, 0, vector_named(bench, step->c), a);
    } else {
        DOTS(worker, {SUM_SCRATCH_A, a, b});
        stopwatch_count(&worker->stopwatch, a != b, worker->range.length);
    }
}

int sweep_unfused(const struct sweep_context *bench, const struct sweep_recipe *recipe, bool dry)
{
    struct worker *worker = bench->worker;
    int flops = 0;
    for (int part = 0; part <= worker->operands.preconditioned; part++)
        for (const struct unfused_step *step = recipe->parts[part].steps; step->operation; step++) {
            flops += step->operation == STEP_PRODUCT ? 2 * worker->a->row_width - 1 : 2;
            if (!dry)
                run_step(bench, step);
        }
    if (!dry)
        sums_barrier(&worker->sums);
    return flops;
}

static void add_streams(const struct sweep_context *bench, const struct sweep_recipe *recipe,
                        bool written, struct streams *streams)
{
    for (int part = 0; part <= bench->worker->operands.preconditioned; part++)
        for (const enum vector_name *name = written ? recipe->parts[part].written
                                                    : recipe->parts[part].read;
             *name; name++)
            streams->vector[streams->count++] = vector_named(bench, *name);
    if (recipe->stored && recipe->writes_stored == written && bench->worker->stores_products)
        streams->vector[streams->count++] = vector_named(bench, recipe->stored);
}

void sweep_limit(const struct sweep_context *bench, const struct sweep_recipe *recipe,
                 const struct limit_kernels *limit)
{
    struct worker *worker = bench->worker;
    if (is_lagged_on_tiles(bench) && recipe != bench->recipes->sweeps)
        return;
    recipe = is_lagged_on_tiles(bench)
                 ? &(const struct sweep_recipe){.parts = {{.written = {X, R, P}}}}
                 : recipe;
    struct streams streams = {0};
    add_streams(bench, recipe, true, &streams);
    streams.written = streams.count;
    add_streams(bench, recipe, false, &streams);

    FOR_EACH_SPAN (span, worker->range)
        limit->stream(&streams, &(struct segment){span->begin, span->end - span->begin,
                                                  recipe->backward, .sums = worker->sums.running});
    stopwatch_count(&worker->stopwatch, streams.count + streams.written, worker->range.length);
    sums_barrier(&worker->sums);
}
