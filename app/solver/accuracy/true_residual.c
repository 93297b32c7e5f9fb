#include "app/solver/accuracy/true_residual.h"

#include "app/solver/sweep/vectors.h"

#include <math.h>

struct true_residual check_true_residual(struct worker *worker, const double *b, double *x,
                                         enum reduction_kind kind)
{
    const struct kernels *kernel = worker->a->kernels;
    struct sums *sums = &worker->sums;
    send_halo(worker, x);
    await_halo(worker);
    for (int block = 0; block < worker->share.count; block++) {
        const size_t at = worker->share.blocks[block].begin,
                     length = worker->share.blocks[block].end - at;
        double *residual = product_block(worker, x, block);
        kernel->add_scaled(length, b + at, -1, residual, residual);
        kernel->dot(length, residual, residual, &sums->running[SUM_SCRATCH_A]);
        kernel->add_scaled(length, residual, -1, worker->operands.r + at, residual);
        kernel->dot(length, residual, residual, &sums->running[SUM_SCRATCH_B]);
        stopwatch_count(&worker->stopwatch, 3, length);
        sums_close_block(sums);
    }
    sums_reduce(sums, kind, SUM_SCRATCH_A, SUM_SCRATCH_B);
    return (struct true_residual){sqrt(sums->total[SUM_SCRATCH_A]),
                                  sqrt(sums->total[SUM_SCRATCH_B]), x};
}

static double weighted_ratio(struct worker *worker, const double *b, const double *weights)
{
    const struct kernels *kernel = worker->a->kernels;
    struct sums *sums = &worker->sums;
    send_halo(worker, worker->operands.x);
    await_halo(worker);
    for (int block = 0; block < worker->share.count; block++) {
        const size_t at = worker->share.blocks[block].begin,
                     length = worker->share.blocks[block].end - at;
        double *part = product_block(worker, worker->operands.x, block);
        kernel->add_scaled(length, b + at, -1, part, part);
        kernel->multiply(length, weights + at, part, part);
        kernel->dot(length, part, part, &sums->running[SUM_SCRATCH_A]);
        kernel->multiply(length, weights + at, b + at, part);
        kernel->dot(length, part, part, &sums->running[SUM_SCRATCH_B]);
        sums_close_block(sums);
    }
    sums_reduce(sums, REDUCE_UNTIMED, SUM_SCRATCH_A, SUM_SCRATCH_B);
    return sqrt(sums->total[SUM_SCRATCH_A] /
                (sums->total[SUM_SCRATCH_B] > 0 ? sums->total[SUM_SCRATCH_B] : 1));
}

void check_weighted_residuals(struct worker *worker, const double *b,
                              const double *const weights[2], double plain, double ratios[2])
{
    for (int set = 0; set < 2; set++)
        ratios[set] = weights[set] ? weighted_ratio(worker, b, weights[set]) : plain;
}
