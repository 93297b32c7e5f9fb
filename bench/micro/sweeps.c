#include "bench/micro/sweeps.h"

#include "app/solver/vectors.h"

#include <string.h>

/* The products have no source here, so the preconditioner itself stays out of the timing. */
static void fused(struct worker *w, update_kernel *update, struct product *fresh,
                  struct product *stale)
{
    if (fresh)
        shadow(w, fresh);
    sweep(w, update, fresh, stale);
    sums_barrier(w);
}

static void pipe_first(struct worker *w, struct product p[2])
{
    fused(w, w->kernels->pipe_first, &p[0], &p[1]);
}

static void pipe_second(struct worker *w, struct product p[2])
{
    fused(w, w->kernels->pipe_second, &p[1], &p[0]);
}

static void classic_sigma(struct worker *w, struct product p[2])
{
    fused(w, w->kernels->classic_sigma, &p[0], NULL);
}

static void classic_omega(struct worker *w, struct product p[2])
{
    fused(w, w->kernels->classic_omega, &p[1], NULL);
}

static void classic_step(struct worker *w, struct product p[2])
{
    fused(w, w->kernels->classic_step, NULL, &p[1]);
}

static void cg_sigma(struct worker *w, struct product p[2])
{
    fused(w, w->kernels->cg_sigma, &p[0], NULL);
}

static void cg_step(struct worker *w, struct product p[2])
{
    fused(w, w->kernels->cg_step, NULL, &p[0]);
}

static void pipe_cg_step(struct worker *w, struct product p[2])
{
    fused(w, w->kernels->pipe_cg_step, &p[0], NULL);
}

static const struct sweep_recipe recipes[] = {
    {"pipe_first", METHOD_PIPE_BICGSTAB, pipe_first,
     "t=m ssz sws [lln lml] zzv ztz qrs ywz qy yy qq", "sz[l]", "rw[mn]", 't', true, false},
    {"pipe_second", METHOD_PIPE_BICGSTAB, pipe_second,
     "v=n gkg [kkl] xxg xxk ggl rqy [mmn kkm] ttv wyt hr hw hs hz rr", "xgrw[k]", "szh[lmn]", 't',
     true, true},
    {"classic_sigma", METHOD_BICGSTAB, classic_sigma, "pps prp s=g hs", "ps", "rh", 0, false,
     false},
    {"classic_omega", METHOD_BICGSTAB, classic_omega, "rrs t=r rt tt rr", "r", "s", 't', true,
     true},
    {"classic_step", METHOD_BICGSTAB, classic_step, "xxg xxr rrt hr rr", "xr", "gh", 't', false,
     false},
    {"cg_sigma", METHOD_CG, cg_sigma, "gkg s=g gs", "g", "r", 's', true, false},
    {"cg_step", METHOD_CG, cg_step, "xxg rrs rr", "xr", "g", 's', false, true},
    {"pipe_cg", METHOD_PIPE_CG, pipe_cg_step, "t=m ztz sws gkg [lml kkl] xxg rrs wwz rk wk rr",
     "zsgxrw[lk]", "[m]", 't', true, false},
};

const struct sweep_recipe *sweep_recipe(const char *name, int *count)
{
    *count = strcmp(name, "pipe_iteration") == 0 ? 2 : 1;
    for (size_t i = 0; i < sizeof recipes / sizeof *recipes; i++)
        if (*count == 2 || strcmp(name, recipes[i].name) == 0)
            return &recipes[i];
    return NULL;
}

void sweep_prepare(struct worker *w, struct product p[2])
{
    struct operands *o = &w->operands;
    const struct kernels *kernel = w->kernels;
    o->alpha = o->beta = o->omega = 0; /* all the work is done, and the vectors stay bounded */
    o->norms = false;
    o->w_next = o->preconditioned ? o->w : w->vectors->twin;

    switch (w->settings->method) {
    case METHOD_PIPE_BICGSTAB:
        p[0] = pipe_bicgstab_t(w);
        p[1] = pipe_bicgstab_v(w);
        p[0].source = p[1].source = NULL;
        pipe_first(w, p);
        pipe_second(w, p);
        break;
    case METHOD_BICGSTAB:
        p[0] = (struct product){
            .prepare = kernel->classic_direction, .in = o->g, .out = o->s, .keep = true};
        p[1] = (struct product){.prepare = kernel->classic_half,
                                .in = o->u,
                                .out = w->vectors->t,
                                .slot = 1,
                                .backward = true};
        classic_omega(w, p);
        break;
    case METHOD_CG:
        p[0] = (struct product){.prepare = kernel->cg_direction, .in = o->g, .out = o->s};
        cg_sigma(w, p);
        break;
    default:
        p[0] = (struct product){.in = o->m, .out = w->vectors->t};
    }
}

static double *vector_named(const struct worker *w, char letter)
{
    static const char letters[] = "xrhpgslzkwmntvqy";
    const struct operands *o = &w->operands;
    const struct workspace *space = w->vectors;
    double *const vectors[] = {o->x,     o->r,     o->r0,        o->p,       o->g, o->s,
                               o->l,     o->z,     o->k,         o->w,       o->m, o->n,
                               space->t, space->v, space->spare, space->best};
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

int sweep_unfused(struct worker *w, const struct sweep_recipe *recipe, bool dry)
{
    int flops = 0;
    for (const char *step = recipe->unfused; *(step = next_step(w, step));) {
        const size_t length = strcspn(step, " ]");
        double *first = vector_named(w, step[0]), *last = vector_named(w, step[length - 1]);
        flops += step[1] == '=' ? 2 * w->a->row_width - 1 : 2;
        if (!dry && step[1] == '=') {
            multiply(w, last, first);
            sums_barrier(w);
        } else if (!dry && length == 3) {
            vector_add(w, vector_named(w, step[1]), 0, last, first);
        } else if (!dry) {
            DOTS(w, {SUM_PROBE_A, first, last});
            stopwatch_count(&w->stopwatch, first != last, w->share.end - w->share.begin);
        }
        step += length;
    }
    if (!dry)
        sums_barrier(w);
    return flops;
}

static void add_streams(const struct worker *w, const char *letters, struct streams *streams)
{
    for (; *(letters = next_step(w, letters)); letters++)
        streams->vector[streams->count++] = vector_named(w, *letters);
}

void sweep_limit(struct worker *w, const struct sweep_recipe *recipe,
                 const struct limit_kernels *limit)
{
    const char stored[] = {(char)(w->product_choice.stores ? recipe->stored : 0), '\0'};
    struct streams streams = {0};
    add_streams(w, recipe->written, &streams);
    add_streams(w, recipe->writes_stored ? stored : "", &streams);
    streams.written = streams.count;
    add_streams(w, recipe->read, &streams);
    add_streams(w, recipe->writes_stored ? "" : stored, &streams);

    const struct strip strip = {w->share.begin, w->share.end - w->share.begin, recipe->backward,
                                .sums = w->sums.running};
    limit->stream(&streams, &strip);
    stopwatch_count(&w->stopwatch, streams.count + streams.written, strip.length);
    sums_barrier(w);
}
