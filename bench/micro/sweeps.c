#include "bench/micro/sweeps.h"

#include "app/solver/methods/methods.h"
#include "app/solver/sweep/slab.h"
#include "app/solver/sweep/vectors.h"

#include <string.h>

static int sweep_count(const struct method *method)
{
    int count = 0;
    while (count < MAX_SWEEPS && method->sweeps[count].name)
        count++;
    return count;
}

const struct method *sweeps_named(const char *name, const struct sweep_recipe **first, int *count)
{
    for (const struct method *const *it = methods; *it; it++) {
        const bool whole = (*it)->whole && strcmp(name, (*it)->whole) == 0;
        *count = whole ? sweep_count(*it) : 1;
        for (*first = (*it)->sweeps; *first < (*it)->sweeps + sweep_count(*it); ++*first)
            if (whole || strcmp(name, (*first)->name) == 0)
                return *it;
    }
    *count = 0;
    return NULL;
}

void sweep_fused(struct stage *stage, const struct sweep_recipe *recipe)
{
    struct worker *w = stage->w;
    if (w->slab) { /* one pass is the whole iteration */
        if (recipe == stage->method->sweeps)
            slab_sweep(w->slab, w);
        return;
    }
    struct product *fresh = recipe->fresh < 0 ? NULL : &stage->products[recipe->fresh];
    if (fresh)
        shadow(w, fresh);
    sweep(w, w->updates[recipe->update], fresh,
          recipe->stale < 0 ? NULL : &stage->products[recipe->stale]);
    sums_barrier(&w->sums);
}

void sweep_prepare(struct stage *stage)
{
    struct operands *o = &stage->w->operands;
    o->alpha = o->beta = o->omega = 0; /* all the work is done, and the vectors stay bounded */
    o->norms = false;
    if (stage->w->slab)
        slab_send_edges(stage->w->slab, stage->w);
    for (int which = 0; which < 2; which++) {
        stage->products[which] = stage->method->product(stage->w, which);
        stage->products[which].source = NULL; /* the preconditioner stays out of the timing */
    }
    for (int s = 0; s < sweep_count(stage->method); s++)
        sweep_fused(stage, &stage->method->sweeps[s]);
}

/* Where only the unfused form stores q and y, it borrows vectors for them. */
static double *vector_named(const struct stage *stage, char letter)
{
    static const char letters[] = "xrhpgslzkwmntvqyu01234";
    const struct operands *o = &stage->w->operands;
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
                               o->q ? o->q : o->u,
                               stage->vectors->best,
                               o->u,
                               o->f[0],
                               o->f[1],
                               o->f[2],
                               o->f[3],
                               o->f[4]};
    return vectors[strchr(letters, letter) - letters];
}

/* Moves past blanks and brackets, and past what is in them if there is no preconditioner. */
static const char *next_step(const struct worker *w, const char *text)
{
    for (; *text && strchr(" []", *text); text++)
        if (*text == '[' && !w->operands.preconditioned)
            text = strchr(text, ']');
    return text;
}

int sweep_unfused(const struct stage *stage, const struct sweep_recipe *recipe, bool dry)
{
    struct worker *w = stage->w;
    int flops = 0;
    for (const char *step = recipe->unfused; *(step = next_step(w, step));) {
        const size_t length = strcspn(step, " ]");
        double *first = vector_named(stage, step[0]), *last = vector_named(stage, step[length - 1]);
        flops += step[1] == '=' ? 2 * w->a->row_width - 1 : 2;
        if (!dry && step[1] == '=') {
            multiply(w, last, first);
            sums_barrier(&w->sums);
        } else if (!dry && length == 3) {
            vector_add(w, vector_named(stage, step[1]), 0, last, first);
        } else if (!dry) {
            DOTS(w, {SUM_PROBE_A, first, last});
            stopwatch_count(&w->stopwatch, first != last, w->share.end - w->share.begin);
        }
        step += length;
    }
    if (!dry)
        sums_barrier(&w->sums);
    return flops;
}

static void add_streams(const struct stage *stage, const char *letters, struct streams *streams)
{
    for (; *(letters = next_step(stage->w, letters)); letters++)
        streams->vector[streams->count++] = vector_named(stage, *letters);
}

void sweep_limit(const struct stage *stage, const struct sweep_recipe *recipe,
                 const struct limit_kernels *limit)
{
    struct worker *w = stage->w;
    if (w->slab && recipe != stage->method->sweeps)
        return;
    recipe = w->slab ? &(const struct sweep_recipe){.written = "xrp", .read = ""} : recipe;
    const char stored[] = {(char)(w->product_choice.stores ? recipe->stored : 0), '\0'};
    struct streams streams = {0};
    add_streams(stage, recipe->written, &streams);
    add_streams(stage, recipe->writes_stored ? stored : "", &streams);
    streams.written = streams.count;
    add_streams(stage, recipe->read, &streams);
    add_streams(stage, recipe->writes_stored ? "" : stored, &streams);

    const struct strip strip = {w->share.begin, w->share.end - w->share.begin, recipe->backward,
                                .sums = w->sums.running};
    limit->stream(&streams, &strip);
    stopwatch_count(&w->stopwatch, streams.count + streams.written, strip.length);
    sums_barrier(&w->sums);
}
