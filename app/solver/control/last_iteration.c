#include "app/solver/control/last_iteration.h"

#include <math.h>

/* Whether a residual that has just fallen from `earlier` is likely to meet the target after so many
 * more iterations, at the same rate. */
static bool is_near_end(const struct krylov *krylov, double earlier, double residual,
                        double iterations)
{
    return has_few_iterations(&krylov->stopping) &&
           stopping_would_accept(&krylov->stopping,
                                 residual * pow(residual / earlier, iterations) / 2);
}

bool expects_to_end_halfway(const struct krylov *krylov)
{
    return is_near_end(krylov, krylov->earlier_residual, krylov->now.residual, 0.5);
}

void record_last_iteration(struct krylov *krylov, double residual)
{
    krylov->now.residual = residual;
    krylov->now.iteration++;
    krylov->stopping.pending = ENDING_CONVERGED;
}

bool ends_halfway(struct krylov *krylov, const double *s, double *q)
{
    struct worker *worker = krylov->worker;
    const struct operands *o = &worker->operands;
    vector_add(worker, o->r, -o->alpha, s, q);
    DOTS(worker, {SUM_SCRATCH_A, q, q});
    sums_reduce(&worker->sums, REDUCE_BLOCKING, SUM_SCRATCH_A, SUM_SCRATCH_A);
    const double residual = sqrt(worker->sums.total[SUM_SCRATCH_A]);
    if (!stopping_would_accept(&krylov->stopping, residual))
        return false;
    vector_copy(worker, q, o->r);
    record_last_iteration(krylov, residual);
    return true;
}

void overlap_unless_last(struct krylov *krylov, struct product *product)
{
    const double residual = krylov->now.residual;
    const bool is_halfway = krylov->worker->sums.first == SUM_QY;
    if (is_halfway ? is_near_end(krylov, krylov->earlier_residual, residual, 1)
                   : is_near_end(krylov, residual, krylov->coming_residual, 0.5)) {
        product->state = PRODUCT_POSTPONED;
        start_messages(&krylov->worker->sums);
    } else {
        overlap(krylov->worker, product);
    }
}

bool predicts_convergence(struct krylov *krylov, struct product *product)
{
    /* The square of r = q - omega y, with an allowance for cancellation. */
    const double *sum = krylov->worker->sums.total, omega = krylov->omega;
    krylov->coming_residual =
        sqrt((1 + 1e-12) * sum[SUM_QQ] - omega * (2 * sum[SUM_QY] - omega * sum[SUM_YY]));
    if (!has_few_iterations(&krylov->stopping) ||
        !stopping_would_accept(&krylov->stopping, 1.001 * krylov->coming_residual))
        return false;
    if (product->state == PRODUCT_POSTPONED)
        product_leave_out(krylov->worker, product);
    return true;
}
