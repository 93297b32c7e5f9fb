/* Classic conjugate gradients, in BiCGStab's letters, with two blocking reductions. */
#include "kernels/cg.h"
#include "app/solver/control/cycle.h"

static struct product product(const struct worker *w, int which)
{
    return (struct product){.in = w->operands.g,
                            .out = w->operands.s,
                            .slot = which,
                            .prepare = w->updates[CG_DIRECTION]};
}

/* k = M \ r, and the closing reduction. The sweep has summed (r, r) unless r is fresh. */
static double close_iteration(struct cycle *c)
{
    struct worker *w = c->worker;
    const struct operands *o = &w->operands;
    if (c->replacement.fresh)
        DOTS(w, {SUM_RR, o->r, o->r});
    precondition(w, o->r, o->k);
    if (o->preconditioned)
        DOTS(w, {SUM_RHO, o->r, o->k});
    sums_reduce(&w->sums, REDUCE_BLOCKING, SUM_XX, last_sum(c));
    take_stock(c);
    return w->sums.total[o->preconditioned ? SUM_RHO : SUM_RR];
}

static void iterate(struct cycle *c)
{
    struct worker *w = c->worker;
    struct operands *o = &w->operands;
    struct product s = product(w, 0);

    begin_cycle(c);
    double rho = close_iteration(c);

    while (carry_on(c)) {
        shadow(w, &s); /* g = k + beta g, s = A g */
        sweep(w, w->updates[CG_SIGMA], &s, NULL);
        sums_reduce(&w->sums, REDUCE_BLOCKING, SUM_SIGMA, SUM_SIGMA);
        o->alpha = quotient(c, rho, w->sums.total[SUM_SIGMA]);

        sweep(w, w->updates[CG_STEP], NULL, &s); /* x, r */
        if (c->replacement.due)
            replace_residual(&c->replacement, w);
        const double rho_old = rho;
        rho = close_iteration(c);
        o->beta = quotient(c, rho, rho_old);
    }
}

static void lay_out(struct operands *o, struct shelf *shelf)
{
    o->p = o->g = take(shelf);
    o->s = take(shelf);
    o->k = take_if(o->preconditioned, shelf, o->r);
}

const struct method method_cg = {
    .name = "cg",
    .reductions = 2,
    .needs_symmetry = true,
    .iterate = iterate,
    .lay_out = lay_out,
    .product = product,
    .updates = {EVERY_ISA(, cg_updates)},
    .bound_gaps = bound_classic_gaps,
    .sweeps = {{"cg_sigma", CG_SIGMA, 0, -1, "gkg s=g gs", "g", "r", 's', true, false},
               {"cg_step", CG_STEP, -1, 0, "xxg rrs rr", "xr", "g", 's', false, true}},
};
