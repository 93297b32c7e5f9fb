#include "app/solver/control/krylov.h"

#include <math.h>

void krylov_start(struct krylov *krylov)
{
    struct worker *worker = krylov->worker;
    struct operands *o = &worker->operands;
    const struct task *task = krylov->stopping.task;
    replacement_start(&krylov->replacement, worker, !task->guess);
    DOTS(worker, {SUM_BB, task->rhs, task->rhs});
    if (o->r0 && task->shadow_seed)
        vector_random(worker, task->shadow_seed, o->r0);
    else if (o->r0)
        vector_copy(worker, o->r, o->r0);

    double *const directions[] = {o->g,
                                  o->s,
                                  o->z,
                                  o->p == o->g ? NULL : o->p,
                                  o->l == o->s ? NULL : o->l,
                                  o->n == o->z ? NULL : o->n};
    for (size_t i = 0; i < sizeof directions / sizeof *directions; i++)
        if (directions[i])
            vector_clear(worker, directions[i]);
    o->alpha = o->beta = o->omega = 0;
}

int last_sum(const struct krylov *krylov)
{
    return krylov->replacement.recomputed ? SUM_REPLACED_TOTAL : SUM_LAST_CLOSING;
}

void record_residual(struct krylov *krylov)
{
    const struct operands *o = &krylov->worker->operands;
    record_lagged_residual(krylov, (struct coefficients){o->alpha, o->beta, krylov->omega});
}

/* The first reduction of an attempt carries the norm of b. */
static void record_first_reduction(struct krylov *krylov)
{
    const double b_norm = sqrt(krylov->worker->sums.total[SUM_BB]);
    krylov->now.b_norm = b_norm > 0 ? b_norm : 1;
    krylov->now.bound = gap_bound_create(krylov->worker->a, krylov->settings, krylov->now.b_norm);
    stopping_set_target(&krylov->stopping);
}

void record_lagged_residual(struct krylov *krylov, struct coefficients step)
{
    const struct operands *o = &krylov->worker->operands;
    const double *sum = krylov->worker->sums.total;
    const bool starting = krylov->replacement.starting;
    krylov->earlier_residual = starting ? 0 : krylov->now.residual;
    krylov->now.residual = sqrt(sum[SUM_RR]);
    if (starting)
        record_first_reduction(krylov);

    if (krylov->replacement.recomputed)
        gap_bound_reset(&krylov->now.bound, sum, starting);
    else if (o->norms)
        krylov->settings->method->bound_gaps(&krylov->now.bound, sum, step);
    krylov->now.iteration += !starting;
    monitor_note(&krylov->monitor, step, &krylov->replacement);
    krylov->replacement.harmless_gap = has_few_iterations(&krylov->stopping)
                                           ? GAP_BOUND_EXCESS * krylov->stopping.trend.target
                                           : 0;
    replacement_consider(&krylov->replacement, krylov->now.iteration, krylov->now.residual,
                         &krylov->now.bound);
}

bool should_continue(struct krylov *krylov)
{
    struct worker *worker = krylov->worker;
    if (krylov->stopping.ending)
        return false;
    monitor_iteration(&krylov->monitor, worker);
    krylov->stopping.ending = stopping_test(&krylov->stopping, worker);
    return krylov->stopping.ending == ENDING_NONE;
}

double quotient(struct krylov *krylov, double a, double b)
{
    const double ratio = a / b;
    if (isfinite(ratio) && ratio != 0)
        return ratio;
    krylov->stopping.pending = ENDING_BREAKDOWN;
    return 0;
}

double choose_omega(struct krylov *krylov)
{
    const double *sum = krylov->worker->sums.total;
    const double q = sqrt(sum[SUM_QQ]), y = sqrt(sum[SUM_YY]);

    /* Converged at the half step: y is rounding noise, and must not be added to x. */
    if (stopping_would_accept(&krylov->stopping, q))
        return 0;

    /* If a restart did not cure it, A q is at right angles to q by nature, as when A is
     * skew-symmetric. Any omega but 0 keeps the underlying BiCG going; 0.7 is the value that
     * Sleijpen and van der Vorst give. */
    if (krylov->stopping.task->shadow_seed && fabs(sum[SUM_QY]) < 1e-8 * q * y)
        return quotient(krylov, 0.7 * q, y);
    return quotient(krylov, sum[SUM_QY], sum[SUM_YY]);
}
