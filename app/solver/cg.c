/* Classic conjugate gradients, in BiCGStab's letters, with two blocking reductions. */
#include "app/solver/cycle.h"

/* k = M \ r, and the closing reduction. The sweep has summed (r, r) unless r is fresh. */
static double close_iteration(struct worker *w)
{
    const struct operands *o = &w->operands;
    if (w->replacement.fresh)
        DOTS(w, {SUM_RR, o->r, o->r});
    precondition(w, o->r, o->k);
    if (o->preconditioned)
        DOTS(w, {SUM_RHO, o->r, o->k});
    sums_reduce(w, REDUCE_BLOCKING, SUM_XX, last_sum(w));
    take_stock(w);
    return w->sums.total[o->preconditioned ? SUM_RHO : SUM_RR];
}

void cg(struct worker *w)
{
    struct operands *o = &w->operands;
    struct product s = {.prepare = w->kernels->cg_direction, .in = o->g, .out = o->s};

    begin_cycle(w);
    double rho = close_iteration(w);

    while (carry_on(w)) {
        shadow(w, &s); /* g = k + beta g, s = A g */
        sweep(w, w->kernels->cg_sigma, &s, NULL);
        sums_reduce(w, REDUCE_BLOCKING, SUM_SIGMA, SUM_SIGMA);
        o->alpha = quotient(w, rho, w->sums.total[SUM_SIGMA]);

        sweep(w, w->kernels->cg_step, NULL, &s); /* x, r */
        if (replacement_is_due(w))
            replace_residual(w);
        const double rho_old = rho;
        rho = close_iteration(w);
        o->beta = quotient(w, rho, rho_old);
    }
}
