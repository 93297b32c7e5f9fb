#include "app/solver/control/cycle.h"

#include <math.h>

void begin_cycle(struct cycle *c)
{
    struct worker *w = c->worker;
    struct operands *o = &w->operands;
    replacement_begin_cycle(&c->replacement, w);
    if (o->r0 && c->stopping.shadow_seed)
        vector_draw(w, c->stopping.shadow_seed, o->r0);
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

enum sum last_sum(const struct cycle *c)
{
    return c->replacement.fresh ? SUM_FRESH_TOTAL : SUM_NN;
}

void take_stock(struct cycle *c)
{
    const struct operands *o = &c->worker->operands;
    take_stock_of(c, (struct coefficients){o->alpha, o->beta, c->omega});
}

void take_stock_of(struct cycle *c, struct coefficients step)
{
    const struct operands *o = &c->worker->operands;
    const double *sum = c->worker->sums.total;
    const bool starting = c->replacement.starting;

    if (c->replacement.fresh)
        gap_bound_reset(&c->now.bound, sum, starting);
    else if (o->norms)
        c->settings->method->bound_gaps(&c->now.bound, sum, step);
    c->now.residual = sqrt(sum[SUM_RR]);
    c->now.iteration += !starting;
    if (starting)
        stopping_begin_cycle(&c->stopping);
    monitor_note(&c->monitor, step, &c->replacement);
    replacement_consider(&c->replacement, c->now.iteration, c->now.residual, &c->now.bound);
}

bool carry_on(struct cycle *c)
{
    struct worker *w = c->worker;
    if (w->product_choice.on_trial)
        product_choice_update(&w->product_choice, c->now.iteration,
                              stopwatch_read(&w->stopwatch).seconds.total);
    monitor_iteration(&c->monitor, w);
    return !stopping_ends_cycle(&c->stopping, w);
}

double quotient(struct cycle *c, double a, double b)
{
    const double ratio = a / b;
    if (isfinite(ratio) && ratio != 0)
        return ratio;
    c->stopping.broken = true;
    return 0;
}

double choose_omega(struct cycle *c)
{
    const double *sum = c->worker->sums.total;
    const double q = sqrt(sum[SUM_QQ]), y = sqrt(sum[SUM_YY]);

    /* Converged at the half step: y is rounding noise, and must not be added to x. */
    if (stopping_would_accept(&c->stopping, q))
        return 0;

    /* If a restart did not cure it, A q is at right angles to q by nature, as when A is
     * skew-symmetric. Any omega but 0 keeps the underlying BiCG going; 0.7 is the value that
     * Sleijpen and van der Vorst give. */
    if (c->stopping.shadow_seed && fabs(sum[SUM_QY]) < 1e-8 * q * y)
        return quotient(c, 0.7 * q, y);
    return quotient(c, sum[SUM_QY], sum[SUM_YY]);
}
