#include "app/solver/accuracy/replacement.h"

#include "app/solver/sweep/shadow.h"
#include "app/solver/sweep/vectors.h"

#include <string.h>

static const double ROOT_EPS = 0x1.6a09e667f3bcdp-27; /* of the unit round-off, 2^-53 */

/* A replacement is worth its cost only if it cuts the bound by this factor. Without the condition,
 * a burst of them comes as the bound of a fresh residual nears the threshold. */
static const double WORTHWHILE_CUT = 10;

/* out = group_b - A x. With van der Vorst and Ye's group update, x then moves into the accumulated
 * solution, and the iteration goes on with that residual as its right-hand side, so that later
 * rounding errors are of its size. All in one pass over memory. */
static void recompute(const struct workspace *vectors, struct worker *w, double *out)
{
    const struct kernels *kernel = w->a->kernels;
    double *x = w->operands.x, *settled = vectors->settled;
    const bool replacing = out != vectors->group_b;
    send_halo(w, x);
    await_halo(w);
    for (int b = 0; b < w->share.count; b++) {
        const size_t at = w->share.blocks[b].begin, length = w->share.blocks[b].end - at;
        kernel->add_scaled(length, vectors->group_b + at, -1, product_block(w, x, b), out + at);
        if (settled)
            kernel->add_scaled(length, settled + at, 1, x + at, settled + at);
        if (replacing)
            kernel->dot(length, x + at, x + at, &w->sums.running[SUM_FRESH_XX]);
        if (replacing && settled) {
            memcpy(vectors->group_b + at, out + at, length * sizeof *out);
            kernel->dot(length, settled + at, settled + at, &w->sums.running[SUM_FRESH_TOTAL]);
        }
        stopwatch_count(&w->stopwatch, settled ? 6 : 3, length);
        sums_close_block(&w->sums);
    }
    if (settled) { /* other threads may still be reading x; a halo is the cheapest way to wait */
        team_post_halo(w->member, out);
        start_messages(&w->sums);
        await_halo(w);
        vector_clear(w, x);
    }
}

void replace_residual(struct replacement *it, struct worker *w)
{
    it->fresh = true;
    it->count += !it->starting;
    if (it->starting || !it->settings->method->lags)
        sums_clear(&w->sums);
    recompute(it->vectors, w, w->operands.r);
}

void replace_auxiliaries(const struct replacement *it, struct worker *w)
{
    const struct operands *o = &w->operands;
    precondition(w, o->r, o->k);
    multiply(w, o->k, o->w);
    if (!it->starting) {
        multiply(w, o->g, o->s);
        precondition(w, o->s, o->l);
        multiply(w, o->l, o->z);
        if (o->norms)
            DOTS(w, {SUM_FRESH_GG, o->g, o->g}, {SUM_FRESH_SS, o->s, o->s},
                 {SUM_FRESH_ZZ, o->z, o->z});
    }
    if (o->norms && o->preconditioned)
        DOTS(w, {SUM_FRESH_KK, o->k, o->k}, {SUM_FRESH_LL, o->l, o->l});
}

void replacement_begin_cycle(struct replacement *it, struct worker *w)
{
    if (it->vectors->settled) {
        vector_clear(w, it->vectors->settled);
        vector_copy(w, it->vectors->b, it->vectors->group_b);
    }
    it->starting = true;
    it->armed = it->settings->replace == REPLACE_PERIODIC;
    replace_residual(it, w);
}

void replacement_consider(struct replacement *it, int64_t iteration, double residual,
                          const struct gap_bound *bound)
{
    if (it->starting)
        it->first_residual = residual;
    it->fresh = it->starting = it->due = false;

    if (it->settings->replace == REPLACE_PERIODIC) {
        it->armed = it->armed && residual >= ROOT_EPS * it->first_residual;
        it->due = it->armed && (iteration + 1) % it->settings->period == 0;
    } else if (it->settings->replace != REPLACE_NONE) {
        const bool below = bound->r <= ROOT_EPS * residual;
        it->due = it->armed && !below && bound->r > WORTHWHILE_CUT * bound->r_when_fresh;
        it->armed = below || (it->armed && !it->due);
    }
}

double *fold_solution(const struct workspace *vectors, struct worker *w)
{
    recompute(vectors, w, vectors->group_b);
    return vectors->settled;
}

double *current_solution(const struct workspace *vectors, struct worker *w)
{
    if (!vectors->settled)
        return w->operands.x;
    vector_add(w, vectors->settled, 1, w->operands.x, vectors->spare[0]);
    return vectors->spare[0];
}
