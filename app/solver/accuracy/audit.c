#include "app/solver/accuracy/audit.h"

#include "app/solver/sweep/vectors.h"

#include <math.h>

struct audit audit_solution(struct worker *w, const double *b, double *x, enum reduction_kind kind)
{
    const struct kernels *kernel = w->a->kernels;
    struct sums *sums = &w->sums;
    send_halo(w, x);
    await_halo(w);
    for (int block = 0; block < w->share.count; block++) {
        const size_t at = w->share.blocks[block].begin, length = w->share.blocks[block].end - at;
        double *residual = product_block(w, x, block);
        kernel->add_scaled(length, b + at, -1, residual, residual);
        kernel->dot(length, residual, residual, &sums->running[SUM_PROBE_A]);
        kernel->add_scaled(length, residual, -1, w->operands.r + at, residual);
        kernel->dot(length, residual, residual, &sums->running[SUM_PROBE_B]);
        stopwatch_count(&w->stopwatch, 3, length);
        sums_close_block(sums);
    }
    sums_reduce(sums, kind, SUM_PROBE_A, SUM_PROBE_B);
    return (struct audit){sqrt(sums->total[SUM_PROBE_A]), sqrt(sums->total[SUM_PROBE_B]), x};
}

static double weighted_ratio(struct worker *w, const double *b, const double *weights)
{
    const struct kernels *kernel = w->a->kernels;
    struct sums *sums = &w->sums;
    send_halo(w, w->operands.x);
    await_halo(w);
    for (int block = 0; block < w->share.count; block++) {
        const size_t at = w->share.blocks[block].begin, length = w->share.blocks[block].end - at;
        double *part = product_block(w, w->operands.x, block);
        kernel->add_scaled(length, b + at, -1, part, part);
        kernel->multiply(length, weights + at, part, part);
        kernel->dot(length, part, part, &sums->running[SUM_PROBE_A]);
        kernel->multiply(length, weights + at, b + at, part);
        kernel->dot(length, part, part, &sums->running[SUM_PROBE_B]);
        sums_close_block(sums);
    }
    sums_reduce(sums, REDUCE_UNTIMED, SUM_PROBE_A, SUM_PROBE_B);
    return sqrt(sums->total[SUM_PROBE_A] /
                (sums->total[SUM_PROBE_B] > 0 ? sums->total[SUM_PROBE_B] : 1));
}

void audit_weighted(struct worker *w, const double *b, const double *const weights[2], double plain,
                    double ratios[2])
{
    for (int set = 0; set < 2; set++)
        ratios[set] = weights[set] ? weighted_ratio(w, b, weights[set]) : plain;
}
