#include "app/solver/accuracy/replacement.h"

#include "app/solver/sweep/overlap.h"
#include "app/solver/sweep/vectors.h"

#include <string.h>

static const double ROOT_EPS = 0x1.6a09e667f3bcdp-27; /* of the unit round-off, 2^-53 */

/* A replacement is worth its cost only if it cuts the bound by this factor. Without this
 * condition, a burst of replacements comes when the bound just after one nears the threshold. */
static const double WORTHWHILE_CUT = 10;

/* out = group_b - A x. With van der Vorst and Ye's group update, x then moves into the accumulated
 * solution, and the iteration goes on with that residual as its right-hand side, so that later
 * rounding errors are of its size. All in one pass over memory. */
static void recompute(const struct workspace *vectors, struct worker *worker, double *out)
{
    const struct kernels *kernel = worker->kernels;
    double *x = worker->operands.x, *accumulated_x = vectors->accumulated_x;
    const bool replacing = out != vectors->group_b;
    send_halo(worker, x);
    await_halo(worker);
    for (int b = 0; b < worker->range.count; b++) {
        const size_t at = worker->range.blocks[b].begin, length = worker->range.blocks[b].end - at;
        kernel->add_scaled(length, vectors->group_b + at, -1, product_block(worker, x, b),
                           out + at);
        if (accumulated_x)
            kernel->add_scaled(length, accumulated_x + at, 1, x + at, accumulated_x + at);
        if (replacing)
            kernel->dot(length, x + at, x + at, &worker->sums.running[SUM_REPLACED_XX]);
        if (replacing && accumulated_x) {
            memcpy(vectors->group_b + at, out + at, length * sizeof *out);
            kernel->dot(length, accumulated_x + at, accumulated_x + at,
                        &worker->sums.running[SUM_REPLACED_TOTAL]);
        }
        stopwatch_count(&worker->stopwatch, accumulated_x ? 6 : 3, length);
        sums_close_block(&worker->sums);
    }
    if (accumulated_x) { /* Other threads may still be reading x, so wait for them. */
        team_barrier(worker->member);
        vector_clear(worker, x);
    }
}

void replace_residual(struct replacement *replacement, struct worker *worker)
{
    replacement->recomputed = true;
    replacement->count += !replacement->starting;
    if (replacement->starting || !replacement->settings->method->lags)
        sums_clear(&worker->sums);
    recompute(replacement->vectors, worker, worker->operands.r);
}

void replace_auxiliaries(const struct replacement *replacement, struct worker *worker)
{
    const struct operands *o = &worker->operands;
    precondition(worker, o->r, o->k);
    multiply(worker, o->k, o->w);
    if (!replacement->starting) {
        multiply(worker, o->g, o->s);
        precondition(worker, o->s, o->l);
        multiply(worker, o->l, o->z);
        if (o->norms)
            DOTS(worker, {SUM_REPLACED_GG, o->g, o->g}, {SUM_REPLACED_SS, o->s, o->s},
                 {SUM_REPLACED_ZZ, o->z, o->z});
    }
    if (o->norms && o->preconditioned)
        DOTS(worker, {SUM_REPLACED_KK, o->k, o->k}, {SUM_REPLACED_LL, o->l, o->l});
}

void replacement_start(struct replacement *replacement, struct worker *worker, bool x_is_zero)
{
    if (replacement->vectors->accumulated_x) {
        vector_clear(worker, replacement->vectors->accumulated_x);
        vector_copy(worker, replacement->vectors->b, replacement->vectors->group_b);
    }
    replacement->starting = true;
    replacement->armed = replacement->settings->replace == REPLACE_PERIODIC;
    if (x_is_zero) {
        replacement->recomputed = true;
        sums_clear(&worker->sums);
        vector_copy(worker, replacement->vectors->b, worker->operands.r);
    } else {
        replace_residual(replacement, worker);
    }
}

void replacement_consider(struct replacement *replacement, int64_t iteration, double residual,
                          const struct gap_bound *bound)
{
    if (replacement->starting)
        replacement->first_residual = residual;
    replacement->recomputed = replacement->starting = replacement->due = false;

    if (replacement->settings->replace == REPLACE_PERIODIC) {
        replacement->armed =
            replacement->armed && residual >= ROOT_EPS * replacement->first_residual;
        replacement->due =
            replacement->armed && (iteration + 1) % replacement->settings->period == 0;
    } else if (replacement->settings->replace != REPLACE_NONE) {
        const bool below = bound->r <= ROOT_EPS * residual;
        replacement->due = replacement->armed && !below &&
                           bound->r > WORTHWHILE_CUT * bound->r_after_reset &&
                           bound->r > replacement->harmless_gap;
        replacement->armed = below || (replacement->armed && !replacement->due);
    }
}

double *group_update(const struct workspace *vectors, struct worker *worker)
{
    recompute(vectors, worker, vectors->group_b);
    return vectors->accumulated_x;
}

double *current_solution(const struct workspace *vectors, struct worker *worker)
{
    if (!vectors->accumulated_x)
        return worker->operands.x;
    vector_add(worker, vectors->accumulated_x, 1, worker->operands.x, vectors->spare[0]);
    return vectors->spare[0];
}
