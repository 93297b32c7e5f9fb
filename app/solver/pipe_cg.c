/* Pipelined conjugate gradients (Ghysels and Vanroose), in BiCGStab's letters. */
#include "app/solver/cycle.h"

static void rebuild(struct worker *w)
{
    const struct operands *o = &w->operands;
    replace_auxiliaries(w);
    DOTS(w, {SUM_RHO, o->r, o->k}, {SUM_SIGMA, o->w, o->k}, {SUM_RR, o->r, o->r});
}

/* The one reduction, with m = M \ w and t = A m in its shadow. */
static void reduce_behind(struct worker *w, struct product *t)
{
    t->source = w->operands.w;
    t->in = w->operands.m;
    t->backward = !t->backward;
    sums_begin(w, SUM_XX, last_sum(w));
    shadow(w, t);
    sums_end(w);
    take_stock(w);
}

/* With a single sweep, a thread makes the next m while others may still read this one. So m (which
 * is w, without a preconditioner) alternates between two vectors. */
static void step(struct worker *w, struct product *t)
{
    struct operands *o = &w->operands;
    double *next_m = o->m == w->vectors->twin ? w->vectors->letters.m : w->vectors->twin;
    o->w_next = o->preconditioned ? o->w : next_m;
    sweep(w, w->kernels->pipe_cg_step, t, NULL);
    o->w = o->w_next;
    o->m = next_m;
}

void pipe_cg(struct worker *w)
{
    struct operands *o = &w->operands;
    const double *sum = w->sums.total;
    struct product t = {.out = w->vectors->t};

    begin_cycle(w);
    rebuild(w);
    reduce_behind(w, &t);
    o->alpha = quotient(w, sum[SUM_RHO], sum[SUM_SIGMA]);

    while (carry_on(w)) {
        const double rho = sum[SUM_RHO];
        step(w, &t); /* z, l, s, g; x, r, k, w */
        if (replacement_is_due(w)) {
            replace_residual(w);
            rebuild(w);
        }
        reduce_behind(w, &t);
        o->beta = quotient(w, sum[SUM_RHO], rho);
        o->alpha = quotient(w, sum[SUM_RHO], sum[SUM_SIGMA] - o->beta * sum[SUM_RHO] / o->alpha);
    }
}
