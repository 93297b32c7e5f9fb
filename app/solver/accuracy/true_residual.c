#include "app/solver/accuracy/true_residual.h"
#include "app/solver/sweep/vectors.h"

#include <math.h>

static double norm_ratio(double squares, double squares_of_b)
{
    return sqrt(squares / (squares_of_b > 0 ? squares_of_b : 1));
}

struct true_residual check_true_residual(struct worker *worker, const struct task *task,
                                         double b_norm, double *x, enum reduction_kind kind)
{
    const struct kernels *kernel = worker->kernels;
    const double *b = task->rhs, *unscaled = task->unscaled_weights, *scaled = task->scaled_weights;
    struct lanes *running = worker->sums.running;
    send_halo(worker, x);
    await_halo(worker);
    for (int block = 0; block < worker->range.count; block++) {
        const size_t at = worker->range.blocks[block].begin,
                     length = worker->range.blocks[block].end - at;
        double *residual = product_block(worker, x, block);
        kernel->add_scaled(length, b + at, -1, residual, residual);
        kernel->dot(length, residual, residual, &running[SUM_SCRATCH_A]);
        if (b_norm == 0)
            kernel->dot(length, b + at, b + at, &running[SUM_BB]);
        if (unscaled) {
            kernel->weighted_squares(length, unscaled + at, residual, &running[SUM_UNSCALED_RR]);
            kernel->weighted_squares(length, unscaled + at, b + at, &running[SUM_UNSCALED_BB]);
        }
        if (scaled) {
            kernel->weighted_squares(length, scaled + at, residual, &running[SUM_SCALED_RR]);
            kernel->weighted_squares(length, scaled + at, b + at, &running[SUM_SCALED_BB]);
        }
        kernel->add_scaled(length, residual, -1, worker->operands.r + at, residual);
        kernel->dot(length, residual, residual, &running[SUM_SCRATCH_B]);
        stopwatch_count(&worker->stopwatch, 3 + !!unscaled + !!scaled, length);
        sums_close_block(&worker->sums);
    }
    sums_reduce(&worker->sums, kind, b_norm == 0 ? SUM_BB : SUM_SCRATCH_A, SUM_SCALED_BB);

    const double *sum = worker->sums.total;
    const double norm = sqrt(sum[SUM_SCRATCH_A]),
                 relative =
                     b_norm == 0 ? norm_ratio(sum[SUM_SCRATCH_A], sum[SUM_BB]) : norm / b_norm;
    const struct residual_norms norms = {
        unscaled ? norm_ratio(sum[SUM_UNSCALED_RR], sum[SUM_UNSCALED_BB]) : relative,
        scaled ? norm_ratio(sum[SUM_SCALED_RR], sum[SUM_SCALED_BB]) : relative};
    return (struct true_residual){norm,
                                  relative,
                                  sqrt(sum[SUM_SCRATCH_B]),
                                  norms,
                                  unscaled      ? sqrt(sum[SUM_UNSCALED_BB])
                                  : b_norm == 0 ? sqrt(sum[SUM_BB])
                                                : b_norm,
                                  x};
}
