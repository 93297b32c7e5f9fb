/* Pipelined BiCGStab with early dots. It has the vectors and recurrences of Algorithm 2, but takes
 * each dot one sweep earlier, so that each reduction is in flight during the other sweep.
 * docs/methods.md derives it, and kernels/methods/early.c has the sweeps. */
#include "app/solver/control/krylov.h"
#include "app/solver/methods/early_stages.h"
#include "app/solver/methods/methods.h"
#include "kernels/methods/early.h"

#include <math.h>
#include <string.h>

/* A square from the Gram matrix has lost too many digits if it is this small beside its terms. */
static const double CANCELLED = 1e-9;

/* The dots of a half step that Algorithm 2 would sum, in the order of enum sum. */
struct half_step {
    double qy, yy, qq, ww, ss, zz;
};

/* The dot product of two combinations of r, w, t, s and z. */
static double gram_dot(const double *sum, const double a[5], const double b[5])
{
    double dot = sum[SUM_RR] * a[0] * b[0];
    for (int i = 0, entry = GRAM_RW; i < 5; i++)
        for (int j = i > 0 ? i : 1; j < 5; j++)
            dot += sum[entry++] * (i == j ? a[i] * b[i] : a[i] * b[j] + a[j] * b[i]);
    return dot;
}

/* Sums q and y themselves, as Algorithm 2 does, at the cost of a pass and a reduction. */
static void take_dots_late(struct worker *worker, struct half_step *half)
{
    const struct operands *o = &worker->operands;
    struct lanes *running = worker->sums.running;
    double *q = worker->range.buffers, *y = q + worker->range.buffer_length;
    trail_finish_first(worker->method_data, worker);
    for (int b = 0; b < worker->range.count; b++) {
        const size_t at = worker->range.blocks[b].begin, length = worker->range.blocks[b].end - at;
        worker->kernels->add_scaled(length, o->r + at, -o->alpha, o->s + at, q);
        worker->kernels->add_scaled(length, o->w + at, -o->alpha, o->z + at, y);
        worker->kernels->dot(length, q, y, &running[SUM_QY]);
        worker->kernels->dot(length, y, y, &running[SUM_YY]);
        worker->kernels->dot(length, q, q, &running[SUM_QQ]);
        stopwatch_count(&worker->stopwatch, 4, length);
    }
    sums_reduce(&worker->sums, REDUCE_BLOCKING, SUM_QY, SUM_QQ);
    memcpy(half, worker->sums.total + SUM_QY, 3 * sizeof(double));
}

/* q = r - alpha (w + beta s) and y = w - alpha (t + beta z), with the s and z of the last sweep. */
static struct half_step predict_half_step(struct worker *worker)
{
    const double *sum = worker->sums.total, alpha = worker->operands.alpha,
                 beta = worker->operands.beta;
    const double q[] = {1, -alpha, 0, -alpha * beta, 0}, y[] = {0, 1, -alpha, 0, -alpha * beta},
                 s[] = {0, 1, 0, beta, 0}, z[] = {0, 0, 1, 0, beta};
    struct half_step half = {gram_dot(sum, q, y),       gram_dot(sum, y, y),
                             gram_dot(sum, q, q),       sum[GRAM_WW],
                             fabs(gram_dot(sum, s, s)), fabs(gram_dot(sum, z, z))};
    const double q_terms =
                     sum[SUM_RR] + alpha * alpha * (sum[GRAM_WW] + beta * beta * sum[GRAM_SS]),
                 y_terms =
                     sum[GRAM_WW] + alpha * alpha * (sum[GRAM_TT] + beta * beta * sum[GRAM_ZZ]);
    if (!(half.qq > CANCELLED * q_terms && half.yy > CANCELLED * y_terms))
        take_dots_late(worker, &half);
    return half;
}

/* Puts those dots where the choice of omega and the gap's bound read them. */
static void store_half_step(double *sum, struct half_step half)
{
    sum[SUM_QY] = half.qy, sum[SUM_YY] = half.yy, sum[SUM_QQ] = half.qq;
    sum[SUM_WW] = half.ww, sum[SUM_SS] = half.ss, sum[SUM_ZZ] = half.zz;
}

/* The next (r0, r), (r0, w) and (r0, s), which beta and alpha need. */
struct shadow_dots {
    double rho, w, s;
};

/* They follow from the first sweep's dots, by the recurrences of the second sweep. */
static struct shadow_dots predict_shadow_dots(struct worker *worker, double rho,
                                              struct coefficients step)
{
    double d[SHADOW_DOTS];
    trail_end_sums(worker->method_data, worker, d);
    const double y = d[R0_W] - step.alpha * d[R0_Z];
    return (struct shadow_dots){rho - step.alpha * d[R0_S] - step.omega * y,
                                y - step.omega * (d[R0_T] - step.alpha * d[R0_V]),
                                d[R0_S] - step.omega * d[R0_Z]};
}

/* Recomputes the vectors from r and g, and takes all dots afresh. */
static struct shadow_dots rebuild(struct krylov *krylov)
{
    struct worker *worker = krylov->worker;
    const struct operands *o = &worker->operands;
    const double *sum = worker->sums.total;
    replace_auxiliaries(&krylov->replacement, worker);
    precondition(worker, o->w, o->m);
    send_halo(worker, o->m);
    trail_last_stage(worker->method_data, worker); /* t = A m */
    DOTS(worker, {EARLY_R0R, o->r0, o->r}, {EARLY_R0W, o->r0, o->w}, {EARLY_R0S, o->r0, o->s},
         {SUM_RR, o->r, o->r}, {GRAM_RS, o->r, o->s}, {GRAM_SS, o->s, o->s});
    sums_reduce(&worker->sums, REDUCE_OVERLAPPED, 0, last_sum(krylov));
    return (struct shadow_dots){sum[EARLY_R0R], sum[EARLY_R0W], sum[EARLY_R0S]};
}

/* Waits for the Gram matrix, which has the last iteration's residual, and says whether to go on.
 * The first sweep runs meanwhile, unless the diagnostics need the vectors as they are. */
static bool lead_and_test(struct krylov *krylov, struct coefficients last, struct half_step half)
{
    struct worker *worker = krylov->worker;
    const bool backward = krylov->now.iteration % 2, waits = krylov->settings->diagnostics;
    if (!waits)
        trail_lead(worker->method_data, worker, backward);
    sums_end(&worker->sums);
    store_half_step(worker->sums.total, half);
    record_lagged_residual(krylov, last);
    const bool goes_on = should_continue(krylov);
    if (waits && goes_on)
        trail_lead(worker->method_data, worker, backward);
    if (!waits && !goes_on)
        trail_abandon(worker->method_data, worker);
    return goes_on;
}

static void iterate(struct krylov *krylov)
{
    struct worker *worker = krylov->worker;
    struct operands *o = &worker->operands;
    double *sum = worker->sums.total;
    struct coefficients step = {0};
    struct half_step half = {0};

    krylov_start(krylov);
    struct shadow_dots next = rebuild(krylov);

    while (lead_and_test(krylov, step, half)) { /* z, s, l; n = M \ z, v = A n */
        const double rho = sum[EARLY_R0R];
        o->alpha = quotient(krylov, rho, next.w + o->beta * next.s);
        store_half_step(sum, half = predict_half_step(worker));
        step = (struct coefficients){o->alpha, o->beta, o->omega = choose_omega(krylov)};

        trail_follow(worker->method_data, worker); /* g, x, r, k, w; m = M \ w, t = A m */
        o->omega = 0; /* The directions hold their terms with omega already. */
        if (!krylov->replacement.due) {
            sums_begin(&worker->sums, 0, SUM_LAST_CLOSING);
            start_messages(&worker->sums);
        }
        next = predict_shadow_dots(worker, rho, step);
        if (krylov->replacement.due) {
            replace_residual(&krylov->replacement, worker);
            next = rebuild(krylov);
        }
        o->beta = quotient(krylov, step.alpha, step.omega) * quotient(krylov, next.rho, rho);
    }
}

static void assign_vectors(struct operands *o, struct vector_storage *storage)
{
    method_pipe_bicgstab.assign_vectors(o, storage);
}

const struct method method_pipe_bicgstab_early = {
    .name = "pipe-bicgstab",
    .reductions = 2,
    .sweeps = 2,
    .overlaps = true,
    .has_auxiliaries = true,
    .replace = REPLACE_AUTO,
    .iterate = iterate,
    .assign_vectors = assign_vectors,
    .trails = true,
    .tile_halo_depth = 1,
    .set_up = early_trail_create,
    .bytes = trail_bytes,
    .bound_gaps = bound_pipelined_gaps,
};
