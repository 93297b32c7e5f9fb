/* Lagged BiCGStab: one sweep and one reduction an iteration, in flight during the whole next sweep.
 * It is not the paper's method. docs/methods.md derives it, and kernels/methods/lagged.h has the
 * sweep. */
#include "app/operator/grid/stencil_layout.h"
#include "app/solver/control/krylov.h"
#include "app/solver/lagged/tile_sweep.h"
#include "kernels/methods/lagged.h"

#include <math.h>

/* m[j] = (f_j, r) and n[j] = (f_j, p), and the omega that would have been best for their sweep. */
struct moments {
    double m[MOMENTS], n[MOMENTS + 1], omega;
    bool cancelled; /* m[0] is mostly rounding error: a breakdown, or an exact solution */
};

/* Any omega but 0 keeps the underlying BiCG going; 0.7 is Sleijpen and van der Vorst's value. */
static struct moments moments_from_sums(const double *sum, double last_omega)
{
    struct moments moments = {.omega = sum[SUM_QY] / sum[SUM_YY]};
    const double ratio = sqrt(sum[SUM_QQ] / sum[SUM_YY]);
    if (!(fabs(moments.omega) >= 1e-8 * ratio))
        moments.omega = 0.7 * ratio;
    if (!isnormal(moments.omega))
        moments.omega = last_omega;
    for (int j = 0; j < MOMENTS; j++) {
        moments.m[j] = sum[SUM_M + j];
        moments.n[j + 1] = sum[SUM_N + j + 1];
    }
    return moments;
}

/* The moments after one more sweep, as far as the next coefficients need them. */
static struct moments advanced_moments(struct moments moments, struct coefficients sweep)
{
    const double terms =
        fabs(moments.m[0]) +
        fabs(sweep.omega) * (fabs(moments.m[1]) + fabs(sweep.alpha * moments.n[2]));
    double q[MOMENTS];
    for (int j = 0; j < MOMENTS; j++)
        q[j] = moments.m[j] - sweep.alpha * moments.n[j + 1];
    for (int j = 0; j < MOMENTS - 1; j++)
        moments.m[j] = q[j] - sweep.omega * q[j + 1];
    for (int j = 1; j < MOMENTS - 1; j++)
        moments.n[j] = moments.m[j] + sweep.beta * (moments.n[j] - sweep.omega * moments.n[j + 1]);
    moments.cancelled = fabs(moments.m[0]) < 1e-12 * terms;
    return moments;
}

static struct coefficients coefficients_from(struct krylov *krylov, struct moments moments)
{
    const double alpha = quotient(krylov, moments.m[0], moments.n[1]),
                 beta = (alpha * moments.n[2] - moments.m[1]) / moments.n[1];
    if (moments.cancelled || !isfinite(beta))
        krylov->stopping.pending = ENDING_BREAKDOWN;
    return (struct coefficients){alpha, isfinite(beta) ? beta : 0, moments.omega};
}

static struct product product(const struct worker *worker, int which)
{
    const struct operands *o = &worker->operands;
    return (struct product){which ? o->own[LAGGED_Q] : o->p,
                            which ? o->u : o->g,
                            o->t,
                            .slot = which,
                            .once = true,
                            .backward = which};
}

static void sweep_with(struct worker *worker, struct coefficients step)
{
    worker->operands.alpha = step.alpha;
    worker->operands.beta = step.beta;
    worker->operands.omega = step.omega;
    if (worker->operands.tiled) {
        tile_sweep(worker);
        return;
    }
    for (int half = 0; half < 2; half++) {
        struct product next = product(worker, half);
        product_start(worker, &next);
        sweep(worker, half ? worker->kernels->lag_step : worker->kernels->lag_half, &next, NULL);
    }
}

/* p = r and the f_j. A sweep with zero coefficients then changes nothing, and gives the first sums.
 */
static void start(struct krylov *krylov, struct worker *worker)
{
    const struct operands *o = &worker->operands;
    krylov_start(krylov);
    vector_copy(worker, o->r, o->p);
    if (o->tiled) {
        tile_generate_shadow(worker, krylov->stopping.task->shadow_seed);
        tile_send_edges(worker);
    }
    for (int j = 0; !o->tiled && j < MOMENTS; j++)
        multiply_transposed(worker, o->own[LAGGED_F + j], o->t, o->own[LAGGED_F + j + 1]);
    sweep_with(worker, (struct coefficients){0});
    sums_peek(&worker->sums, REDUCE_BLOCKING, 0, last_sum(krylov));
    for (int i = SUM_LAST_CLOSING + 1; i < SUM_COUNT; i++)
        sums_discard(&worker->sums, i);
    record_residual(krylov);
}

static void iterate(struct krylov *krylov)
{
    struct worker *worker = krylov->worker;
    start(krylov, worker);
    struct coefficients last = {0},
                        next = coefficients_from(krylov, moments_from_sums(worker->sums.total, 1));

    while (should_continue(krylov)) {
        if (krylov->replacement.due) {
            replace_residual(&krylov->replacement, worker);
            if (worker->operands.tiled)
                tile_send_edges(worker);
        }
        sums_begin(&worker->sums, SUM_M, last_sum(krylov)); /* of the last sweep */
        start_messages(&worker->sums);
        sweep_with(worker, next);
        sums_end(&worker->sums);

        record_lagged_residual(krylov, last);
        last = next;
        next = coefficients_from(
            krylov, advanced_moments(moments_from_sums(worker->sums.total, last.omega), last));
    }
    tile_await_edges(worker);
}

static void assign_vectors(struct operands *o, struct vector_storage *storage)
{
    o->p = next_vector(storage);
    o->g = next_vector_if(o->preconditioned, storage, o->p);
    if (o->tiled)
        return;
    o->own[LAGGED_Q] = next_vector(storage);
    o->u = next_vector_if(o->preconditioned, storage, o->own[LAGGED_Q]);
    o->t = next_vector(storage);
    for (int j = 0; j <= MOMENTS; j++)
        o->own[LAGGED_F + j] = next_vector(storage);
    o->r0 = o->own[LAGGED_F];
}

const struct method method_lag_bicgstab = {
    .name = "lag-bicgstab",
    .reductions = 1,
    .overlaps = true,
    .lags = true,
    .needs_transposes = true,
    .replace = REPLACE_GROUPED,
    .iterate = iterate,
    .tile_halo_depth = TILE_HALO_DEPTH,
    .set_up_rank = tiles_create,
    .set_up = tile_create,
    .bytes = tiles_bytes,
    .sweeps = 2,
    .assign_vectors = assign_vectors,
    .product = product,
    .bound_gaps = bound_classic_gaps,
};
