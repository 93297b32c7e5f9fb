/* Classic BiCGStab: Algorithm 1 of Cools, arXiv 1809.01948. kernels.h has the glossary.
 * Its three reductions block; `shadow` here covers only the halo. */
#include "app/solver/control/cycle.h"
#include "kernels/classic.h"

static struct product product(const struct worker *w, int which)
{
    const struct operands *o = &w->operands;
    if (which == 0)
        return (struct product){o->p, o->g, o->s, .keep = true,
                                .prepare = w->updates[CLASSIC_DIRECTION]};
    return (struct product){
        o->r, o->u, o->t, .slot = 1, .backward = true, .prepare = w->updates[CLASSIC_HALF]};
}

static void sum_residual(struct worker *w)
{
    const struct operands *o = &w->operands;
    DOTS(w, {SUM_RHO, o->r0, o->r}, {SUM_RR, o->r, o->r});
}

static void iterate(struct cycle *c)
{
    struct worker *w = c->worker;
    struct operands *o = &w->operands;
    const double *sum = w->sums.total;
    struct product s = product(w, 0), y = product(w, 1);

    begin_cycle(c);
    sum_residual(w);
    sums_reduce(&w->sums, REDUCE_BLOCKING, SUM_RHO, last_sum(c));
    take_stock(c);

    while (carry_on(c)) {
        const double rho = sum[SUM_RHO];
        s.backward = c->now.iteration % 2;
        y.backward = !s.backward;

        shadow(w, &s); /* p = r + beta (p - omega s), g = M \ p, s = A g */
        sweep(w, w->updates[CLASSIC_SIGMA], &s, NULL);
        sums_reduce(&w->sums, REDUCE_BLOCKING, SUM_SIGMA, SUM_SIGMA);
        o->alpha = quotient(c, rho, sum[SUM_SIGMA]);

        shadow(w, &y); /* q = r - alpha s, u = M \ q, y = A u */
        sweep(w, w->updates[CLASSIC_OMEGA], &y, NULL);
        sums_reduce(&w->sums, REDUCE_BLOCKING, SUM_QY, SUM_XX);
        c->omega = o->omega = choose_omega(c);

        sweep(w, w->updates[CLASSIC_STEP], NULL, &y); /* x, r */
        if (c->replacement.due) {
            replace_residual(&c->replacement, w);
            sum_residual(w);
        }
        sums_reduce(&w->sums, REDUCE_BLOCKING, SUM_RHO, last_sum(c));

        take_stock(c);
        o->beta = quotient(c, o->alpha, o->omega) * quotient(c, sum[SUM_RHO], rho);
    }
}

static void lay_out(struct operands *o, struct shelf *shelf)
{
    o->g = take(shelf);
    o->s = take(shelf);
    o->r0 = take(shelf);
    o->t = take(shelf); /* holds y */
    o->p = take_if(o->preconditioned, shelf, o->g);
    o->u = take_if(o->preconditioned, shelf, o->r);
}

const struct method method_bicgstab = {
    .name = "bicgstab",
    .alias = "bcgs",
    .reductions = 3,
    .iterate = iterate,
    .lay_out = lay_out,
    .product = product,
    .updates = {EVERY_ISA(, classic_updates)},
    .bound_gaps = bound_classic_gaps,
    .sweeps =
        {{"classic_sigma", CLASSIC_SIGMA, 0, -1, "pps prp s=g hs", "ps", "rh", 0, false, false},
         {"classic_omega", CLASSIC_OMEGA, 1, -1, "rrs t=r rt tt rr", "r", "s", 't', true, true},
         {"classic_step", CLASSIC_STEP, -1, 1, "xxg xxr rrt hr rr", "xr", "gh", 't', false, false}},
};
