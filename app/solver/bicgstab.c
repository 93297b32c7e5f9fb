/* Classic BiCGStab: Algorithm 1 of Cools, arXiv 1809.01948. kernels.h has the glossary.
 * Its three reductions block; `shadow` here covers only the halo. */
#include "app/solver/cycle.h"

static void sum_residual(struct worker *w)
{
    const struct operands *o = &w->operands;
    DOTS(w, {SUM_RHO, o->r0, o->r}, {SUM_RR, o->r, o->r});
}

void bicgstab(struct worker *w)
{
    struct operands *o = &w->operands;
    const struct kernels *kernel = w->kernels;
    const double *sum = w->sums.total;
    struct product s = {.prepare = kernel->classic_direction,
                        .source = o->p,
                        .in = o->g,
                        .out = o->s,
                        .slot = 0,
                        .keep = true};
    struct product y = {.prepare = kernel->classic_half,
                        .source = o->r,
                        .in = o->u,
                        .out = w->vectors->t,
                        .slot = 1};

    begin_cycle(w);
    sum_residual(w);
    sums_reduce(w, REDUCE_BLOCKING, SUM_RHO, last_sum(w));
    take_stock(w);

    while (carry_on(w)) {
        const double rho = sum[SUM_RHO];
        s.backward = w->iteration % 2;
        y.backward = !s.backward;

        shadow(w, &s); /* p = r + beta (p - omega s), g = M \ p, s = A g */
        sweep(w, kernel->classic_sigma, &s, NULL);
        sums_reduce(w, REDUCE_BLOCKING, SUM_SIGMA, SUM_SIGMA);
        o->alpha = quotient(w, rho, sum[SUM_SIGMA]);

        shadow(w, &y); /* q = r - alpha s, u = M \ q, y = A u */
        sweep(w, kernel->classic_omega, &y, NULL);
        sums_reduce(w, REDUCE_BLOCKING, SUM_QY, SUM_XX);
        w->omega = o->omega = choose_omega(w);

        sweep(w, kernel->classic_step, NULL, &y); /* x, r */
        if (replacement_is_due(w)) {
            replace_residual(w);
            sum_residual(w);
        }
        sums_reduce(w, REDUCE_BLOCKING, SUM_RHO, last_sum(w));

        take_stock(w);
        o->beta = quotient(w, o->alpha, o->omega) * quotient(w, sum[SUM_RHO], rho);
    }
}
