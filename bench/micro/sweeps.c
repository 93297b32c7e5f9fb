#include "bench/micro/sweeps.h"

#include "app/solver/lagged/tile_sweep.h"
#include "app/solver/sweep/vectors.h"

#include <string.h>

void sweep_fused(struct sweep_context *bench, const struct sweep_recipe *recipe)
{
    struct worker *worker = bench->worker;
    if (worker->tile) { /* one pass is the whole iteration */
        if (recipe == bench->recipes->sweeps)
            tile_sweep(worker->tile, worker);
        return;
    }
    struct product *current = recipe->current < 0 ? NULL : &bench->products[recipe->current];
    if (current)
        product_start(worker, current);
    sweep(worker, worker->updates[recipe->update], current,
          recipe->previous < 0 ? NULL : &bench->products[recipe->previous]);
    sums_barrier(&worker->sums);
}

void sweep_prepare(struct sweep_context *bench)
{
    struct operands *o = &bench->worker->operands;
    o->alpha = o->beta = o->omega = 0; /* all the work is done, and the vectors stay bounded */
    o->norms = false;
    if (bench->worker->tile)
        tile_send_edges(bench->worker->tile, bench->worker);
    for (int which = 0; which < 2; which++) {
        bench->products[which] = bench->recipes->method->product(bench->worker, which);
        bench->products[which].source = NULL; /* the preconditioner stays out of the timing */
    }
    for (int s = 0; s < recipes_sweep_count(bench->recipes); s++)
        sweep_fused(bench, &bench->recipes->sweeps[s]);
}

/* Where only the unfused form stores q and y, it borrows vectors for them. */
static double *vector_named(const struct sweep_context *bench, char letter)
{
    static const char letters[] = "xrhpgslzkwmntvqyu01234";
    const struct operands *o = &bench->worker->operands;
    double *const vectors[] = {o->x,
                               o->r,
                               o->r0,
                               o->p,
                               o->g,
                               o->s,
                               o->l,
                               o->z,
                               o->k,
                               o->w,
                               o->m,
                               o->n,
                               o->t,
                               o->v,
                               o->q ? o->q : bench->vectors->spare[0],
                               bench->vectors->best,
                               o->u,
                               o->f[0],
                               o->f[1],
                               o->f[2],
                               o->f[3],
                               o->f[4]};
    return vectors[strchr(letters, letter) - letters];
}

/* Moves past blanks and brackets, and past what is in them if there is no preconditioner. */
static const char *next_step(const struct worker *worker, const char *text)
{
    for (; *text && strchr(" []", *text); text++)
        if (*text == '[' && !worker->operands.preconditioned)
            text = strchr(text, ']');
    return text;
}

int sweep_unfused(const struct sweep_context *bench, const struct sweep_recipe *recipe, bool dry)
{
    struct worker *worker = bench->worker;
    int flops = 0;
    for (const char *step = recipe->unfused; *(step = next_step(worker, step));) {
        const size_t length = strcspn(step, " ]");
        double *first = vector_named(bench, step[0]), *last = vector_named(bench, step[length - 1]);
        flops += step[1] == '=' ? 2 * worker->a->row_width - 1 : 2;
        if (!dry && step[1] == '=') {
            multiply(worker, last, first);
            sums_barrier(&worker->sums);
        } else if (!dry && length == 3) {
            vector_add(worker, vector_named(bench, step[1]), 0, last, first);
        } else if (!dry) {
            DOTS(worker, {SUM_SCRATCH_A, first, last});
            stopwatch_count(&worker->stopwatch, first != last,
                            worker->range.end - worker->range.begin);
        }
        step += length;
    }
    if (!dry)
        sums_barrier(&worker->sums);
    return flops;
}

static void add_streams(const struct sweep_context *bench, const char *letters,
                        struct streams *streams)
{
    for (; *(letters = next_step(bench->worker, letters)); letters++)
        streams->vector[streams->count++] = vector_named(bench, *letters);
}

void sweep_limit(const struct sweep_context *bench, const struct sweep_recipe *recipe,
                 const struct limit_kernels *limit)
{
    struct worker *worker = bench->worker;
    if (worker->tile && recipe != bench->recipes->sweeps)
        return;
    recipe = worker->tile ? &(const struct sweep_recipe){.written = "xrp", .read = ""} : recipe;
    const char stored[] = {(char)(worker->product_choice.stores ? recipe->stored : 0), '\0'};
    struct streams streams = {0};
    add_streams(bench, recipe->written, &streams);
    add_streams(bench, recipe->writes_stored ? stored : "", &streams);
    streams.written = streams.count;
    add_streams(bench, recipe->read, &streams);
    add_streams(bench, recipe->writes_stored ? "" : stored, &streams);

    const struct segment segment = {worker->range.begin, worker->range.end - worker->range.begin,
                                    recipe->backward, .sums = worker->sums.running};
    limit->stream(&streams, &segment);
    stopwatch_count(&worker->stopwatch, streams.count + streams.written, segment.length);
    sums_barrier(&worker->sums);
}
