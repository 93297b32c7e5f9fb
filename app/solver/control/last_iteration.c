#include "app/solver/control/last_iteration.h"

#include <math.h>

void overlap_unless_last(struct krylov *krylov, struct product *product)
{
    /* The residual is predicted to fall by the same factor as in the last iteration. If that is
     * wrong, one reduction is not overlapped. */
    const bool is_halfway = krylov->worker->sums.first == SUM_QY;
    const double residual = krylov->now.residual,
                 expected = residual * residual / krylov->earlier_residual;
    if (krylov->is_last_iteration || (is_halfway && has_few_iterations(krylov) &&
                                      stopping_would_accept(&krylov->stopping, expected / 2))) {
        product->state = PRODUCT_POSTPONED;
        start_messages(&krylov->worker->sums);
    } else {
        overlap(krylov->worker, product);
    }
}

void foresee_residual(struct krylov *krylov, struct product *product)
{
    /* The square of r = q - omega y, with an allowance for cancellation. */
    const double *sum = krylov->worker->sums.total, omega = krylov->omega;
    const double squares =
        (1 + 1e-12) * sum[SUM_QQ] - omega * (2 * sum[SUM_QY] - omega * sum[SUM_YY]);
    krylov->is_last_iteration = has_few_iterations(krylov) &&
                                stopping_would_accept(&krylov->stopping, 1.001 * sqrt(squares));
    if (!krylov->is_last_iteration)
        return;
    krylov->stopping.broken = true;
    krylov->replacement.due = false;
    if (product->state == PRODUCT_POSTPONED) {
        struct product without_preconditioner = *product;
        without_preconditioner.source = NULL;
        product_start(krylov->worker, &without_preconditioner);
        product->state = PRODUCT_STARTED;
    }
}
