#include "app/solver/cycle.h"

#include <math.h>

/* Depends on the unknowns' numbers alone, so not on how they are dealt out. */
static void fill_at_random(const struct worker *w, uint64_t seed, double *out)
{
    for (size_t i = w->share.begin; i < w->share.end; i++) {
        const int64_t unknown = w->a->unknown_at(w->a, i);
        const uint64_t bits = scramble(scramble(seed) + (uint64_t)unknown);
        out[i] = unknown < 0 ? 0 : (double)(bits >> 11) * 0x1p-52 - 1;
    }
}

void begin_cycle(struct worker *w)
{
    struct operands *o = &w->operands;
    replacement_begin_cycle(w);
    if (o->r0 && w->stopping.shadow_seed)
        fill_at_random(w, w->stopping.shadow_seed, o->r0);
    else if (o->r0)
        vector_copy(w, o->r, o->r0);

    double *const directions[] = {o->g,
                                  o->s,
                                  o->z,
                                  o->p == o->g ? NULL : o->p,
                                  o->l == o->s ? NULL : o->l,
                                  o->n == o->z ? NULL : o->n};
    for (size_t i = 0; i < sizeof directions / sizeof *directions; i++)
        if (directions[i])
            vector_clear(w, directions[i]);
    o->alpha = o->beta = o->omega = 0;
}

enum sum last_sum(const struct worker *w)
{
    return w->replacement.fresh ? SUM_FRESH_TOTAL : SUM_NN;
}

void take_stock(struct worker *w)
{
    const struct operands *o = &w->operands;
    const bool starting = w->replacement.starting;
    const struct coefficients step = {o->alpha, o->beta, w->omega};

    if (w->replacement.fresh)
        gap_bound_reset(&w->bound, w->sums.total, starting);
    else if (o->norms)
        gap_bound_step(&w->bound, w->sums.total, step);
    w->residual = sqrt(w->sums.total[SUM_RR]);
    w->iteration += !starting;
    if (starting)
        stopping_begin_cycle(w);
    monitor_note(w, step);
    replacement_consider(w);
}

bool carry_on(struct worker *w)
{
    product_choice_update(w);
    monitor_iteration(w);
    return !stopping_ends_cycle(w);
}

double quotient(struct worker *w, double a, double b)
{
    const double ratio = a / b;
    if (isfinite(ratio) && ratio != 0)
        return ratio;
    w->stopping.broken = true;
    return 0;
}

double choose_omega(struct worker *w)
{
    const double *sum = w->sums.total;
    const double q = sqrt(sum[SUM_QQ]), y = sqrt(sum[SUM_YY]);

    /* Converged at the half step: y is rounding noise, and must not be added to x. */
    if (stopping_would_accept(w, q))
        return 0;

    /* If a restart did not cure it, A q is at right angles to q by nature, as when A is
     * skew-symmetric. Any omega but 0 keeps the underlying BiCG going; 0.7 is the value that
     * Sleijpen and van der Vorst give. */
    if (w->stopping.shadow_seed && fabs(sum[SUM_QY]) < 1e-8 * q * y)
        return quotient(w, 0.7 * q, y);
    return quotient(w, sum[SUM_QY], sum[SUM_YY]);
}
