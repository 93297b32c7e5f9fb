/* Pipelined BiCGStab: Algorithm 2 of Cools, arXiv 1809.01948. kernels.h has the glossary. */
#include "app/solver/control/cycle.h"
#include "app/solver/sweep/deferral.h"
#include "kernels/pipelined.h"

static struct product product(const struct worker *w, int which)
{
    const struct operands *o = &w->operands;
    return which == 0 ? (struct product){o->w, o->m, o->t, o->v, .slot = 0}
                      : (struct product){o->z, o->n, o->v, o->t, .slot = 1, .backward = true};
}

/* The closing dots, for vectors that were recomputed after the sweep had summed them. As g already
 * holds g - omega l, so do the s, l and z that are built on it, and omega and v drop out. */
static void rebuild(struct cycle *c, struct product *v)
{
    struct worker *w = c->worker;
    struct operands *o = &w->operands;
    replace_auxiliaries(&c->replacement, w);
    DOTS(w, {SUM_RHO, o->r0, o->r}, {SUM_SIGMA, o->r0, o->w}, {SUM_R0S, o->r0, o->s},
         {SUM_RR, o->r, o->r});
    o->omega = 0;
    product_forget(v);
}

static void iterate(struct cycle *c)
{
    struct worker *w = c->worker;
    struct operands *o = &w->operands;
    const double *sum = w->sums.total;
    struct product t = product(w, 0), v = product(w, 1);
    struct deferral later = {w->updates[PIPE_DIRECTION], w->updates[PIPE_SOLUTION],
                             .allowed = c->settings->progress != PROGRESS_NONE};

    begin_cycle(c);
    rebuild(c, &v);
    sums_begin(&w->sums, SUM_RHO, last_sum(c));
    shadow(w, &t);
    sums_end(&w->sums);
    take_stock(c);
    o->alpha = quotient(c, sum[SUM_RHO], sum[SUM_SIGMA]);

    while (carry_on(c)) {
        const double rho = sum[SUM_RHO];

        sweep(w, w->updates[PIPE_FIRST], &t, &v); /* s, l, z; q, y */
        sums_begin(&w->sums, SUM_QY, SUM_MM);
        shadow_and_defer(&later, w, &v); /* n = M \ z, v = A n */
        sums_end(&w->sums);
        c->omega = o->omega = choose_omega(c);

        sweep(w, w->updates[PIPE_SECOND], &v, &t); /* g, u; x, r, k, w */
        if (c->replacement.due) {
            catch_up(&later, w);
            replace_residual(&c->replacement, w);
            rebuild(c, &v);
        }
        sums_begin(&w->sums, SUM_RHO, last_sum(c));
        shadow(w, &t); /* m = M \ w, t = A m */
        catch_up(&later, w);
        sums_end(&w->sums);

        take_stock(c);
        o->beta = quotient(c, o->alpha, c->omega) * quotient(c, sum[SUM_RHO], rho);
        o->alpha = quotient(c, sum[SUM_RHO],
                            sum[SUM_SIGMA] + o->beta * (sum[SUM_R0S] - o->omega * sum[SUM_R0Z]));
    }
}

static void lay_out(struct operands *o, struct shelf *shelf)
{
    o->p = o->g = take(shelf);
    o->s = take(shelf);
    o->r0 = take(shelf);
    o->w = take(shelf);
    o->z = take(shelf);
    o->t = take(shelf);
    o->v = take(shelf);
    o->u = take(shelf);
    o->k = take_if(o->preconditioned, shelf, o->r);
    o->l = take_if(o->preconditioned, shelf, o->s);
    o->m = take_if(o->preconditioned, shelf, o->w);
    o->n = take_if(o->preconditioned, shelf, o->z);
}

const struct method method_pipe_bicgstab = {
    .name = "pipe-bicgstab",
    .alias = "pipebcgs",
    .reductions = 2,
    .overlaps = true,
    .has_auxiliaries = true,
    .replace = REPLACE_AUTO,
    .iterate = iterate,
    .lay_out = lay_out,
    .product = product,
    .updates = {EVERY_ISA(, pipelined_updates)},
    .bound_gaps = bound_pipelined_gaps,
    .whole = "pipe_iteration",
    .sweeps = {{"pipe_first", PIPE_FIRST, 0, 1, "t=m ssz sws [lln lml] zzv ztz qrs ywz qy yy qq",
                "sz[l]", "rw[mn]", 't', true, false},
               {"pipe_second", PIPE_SECOND, 1, 0,
                "v=n gkg [kkl] xxg xxk ggl rqy [mmn kkm] ttv wyt hr hw hs hz rr", "xgrw[k]",
                "szh[lmn]", 't', true, true}},
};
