/* Pipelined conjugate gradients (Ghysels and Vanroose), in BiCGStab's letters. */
#include "app/solver/control/cycle.h"
#include "kernels/cg.h"

static struct product product(const struct worker *w, int which)
{
    return (struct product){w->operands.w, w->operands.m, w->operands.t, .slot = which};
}

static void rebuild(struct cycle *c)
{
    struct worker *w = c->worker;
    const struct operands *o = &w->operands;
    replace_auxiliaries(&c->replacement, w);
    DOTS(w, {SUM_RHO, o->r, o->k}, {SUM_SIGMA, o->w, o->k}, {SUM_RR, o->r, o->r});
}

/* The one reduction, with m = M \ w and t = A m in its shadow. */
static void reduce_behind(struct cycle *c, struct product *t)
{
    struct worker *w = c->worker;
    t->source = w->operands.w;
    t->in = w->operands.m;
    t->backward = !t->backward;
    sums_begin(&w->sums, SUM_XX, last_sum(c));
    shadow(w, t);
    sums_end(&w->sums);
    take_stock(c);
}

/* With a single sweep, a thread makes the next m while others may still read this one. So m (which
 * is w, without a preconditioner) alternates between two vectors. */
static void step(struct worker *w, struct product *t)
{
    struct operands *o = &w->operands;
    double *m = o->m;
    sweep(w, w->updates[PIPE_CG_STEP], t, NULL);
    o->m = o->m_next;
    o->m_next = m;
    if (!o->preconditioned) {
        o->w = o->m;
        o->w_next = m;
    }
}

static void iterate(struct cycle *c)
{
    struct worker *w = c->worker;
    struct operands *o = &w->operands;
    const double *sum = w->sums.total;
    struct product t = product(w, 0);

    begin_cycle(c);
    rebuild(c);
    reduce_behind(c, &t);
    o->alpha = quotient(c, sum[SUM_RHO], sum[SUM_SIGMA]);

    while (carry_on(c)) {
        const double rho = sum[SUM_RHO];
        step(w, &t); /* z, l, s, g; x, r, k, w */
        if (c->replacement.due) {
            replace_residual(&c->replacement, w);
            rebuild(c);
        }
        reduce_behind(c, &t);
        o->beta = quotient(c, sum[SUM_RHO], rho);
        o->alpha = quotient(c, sum[SUM_RHO], sum[SUM_SIGMA] - o->beta * sum[SUM_RHO] / o->alpha);
    }
}

static void lay_out(struct operands *o, struct shelf *shelf)
{
    o->p = o->g = take(shelf);
    o->s = take(shelf);
    o->w = take(shelf);
    o->z = take(shelf);
    o->t = take(shelf);
    o->m_next = take(shelf);
    o->w_next = o->preconditioned ? o->w : o->m_next;
    o->k = take_if(o->preconditioned, shelf, o->r);
    o->l = take_if(o->preconditioned, shelf, o->s);
    o->m = take_if(o->preconditioned, shelf, o->w);
}

const struct method method_pipe_cg = {
    .name = "pipe-cg",
    .alias = "pipecg",
    .reductions = 1,
    .overlaps = true,
    .needs_symmetry = true,
    .has_auxiliaries = true,
    .replace = REPLACE_AUTO,
    .iterate = iterate,
    .lay_out = lay_out,
    .product = product,
    .updates = {EVERY_ISA(, cg_updates)},
    .bound_gaps = bound_pipelined_gaps,
    .sweeps = {{"pipe_cg", PIPE_CG_STEP, 0, -1, "t=m ztz sws gkg [lml kkl] xxg rrs wwz rk wk rr",
                "zsgxrw[lk]", "[m]", 't', true, false}},
};
