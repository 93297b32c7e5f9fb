/* Lagged BiCGStab's sweep in one pass: both stencils, the updates and the sums, row by row. */
#include "kernels/methods/lagged.h"
#include "kernels/methods/row_stencil.h"

#include <limits.h>

/* The nine sums for the moments fit into the main loop only with AVX-512's 32 registers. Otherwise
 * they get a loop of their own, over the row that has just been written. */
enum { MOMENTS_IN_LOOP = WIDTH == LANES };

/* The hardware's prefetcher starts again at every page and at every strip. */
enum { PREFETCH_DISTANCE = 24 * LANES };

struct row {
    struct stencil_weights weight;
    vec alpha, beta, omega;
    struct row_neighbourhood p, q;
    const double *along;
    bool prefetches;
    double *half_q, *rest, *x, *r, *step_p;
    vec qy, yy, qq, rr, xx, gg, on_r[MOMENTS], on_p[POWERS];
};

INLINE void sum_new_values(struct row *row, ptrdiff_t i, struct line r, struct line p)
{
    row->rr = line_dot(r, r, row->rr);
#pragma GCC unroll 5
    for (ptrdiff_t k = 0; k < POWERS; k++) {
        const struct line along = line_load(row->along + i * POWERS + k * LANES);
        row->on_p[k] = line_dot(along, p, row->on_p[k]);
        if (k < MOMENTS)
            row->on_r[k] = line_dot(along, r, row->on_r[k]);
    }
}

INLINE void prefetch_line(bool halves, bool steps, const struct row *row, ptrdiff_t i)
{
    if (halves && row->prefetches) {
        __builtin_prefetch(row->p.ahead + i + PREFETCH_DISTANCE);
        __builtin_prefetch(row->rest + i + PREFETCH_DISTANCE);
    }
    if (steps && row->prefetches)
        __builtin_prefetch(row->x + i + PREFETCH_DISTANCE);
}

/* `at_end` is NULL, except on the last line of a row. */
INLINE void sweep_line(struct loop_variant variant, bool halves, bool steps, struct row *row,
                       ptrdiff_t i, const struct stencil_rows *at_end)
{
    const struct line g = line_load((steps ? row->step_p : row->p.behind) + i);
    struct line q_ahead, own;
    prefetch_line(halves, steps, row, i);
    if (halves) {
        struct line s =
            row_stencil(variant, row->weight, &row->p, i, g, line_load(row->p.ahead + i), &own);
        s = at_end ? without_padding(at_end, s) : s;
        q_ahead = line_nmadd(row->alpha, s, line_load(row->rest + i));
        line_store(row->rest + i, line_nmadd(row->omega, s, own));
        line_store(row->half_q + i, q_ahead); /* On a ghost row, this overwrites `rest`. */
    } else {
        q_ahead = line_load(row->q.ahead + i);
    }
    if (!steps)
        return;

    row->gg = line_dot(g, g, row->gg);
    struct line x = line_madd(row->alpha, g, line_load(row->x + i));
    struct line y =
        row_stencil(variant, row->weight, &row->q, i, line_load(row->q.behind + i), q_ahead, &own);
    y = at_end ? without_padding(at_end, y) : y;
    x = line_madd(row->omega, own, x);
    line_store(row->x + i, x);
    row->xx = line_dot(x, x, row->xx);
    row->qq = line_dot(own, own, row->qq);
    const struct line r = line_nmadd(row->omega, y, own),
                      p = line_madd(row->beta, line_load(row->r + i), r);
    line_store(row->r + i, r);
    line_store(row->step_p + i, p);
    row->qy = line_dot(own, y, row->qy);
    row->yy = line_dot(y, y, row->yy);
    if (MOMENTS_IN_LOOP)
        sum_new_values(row, i, r, p);
}

/* Turns a row's dots with the vectors along it into its part of the moments, and clears them. */
INLINE void weigh_row(struct row *row, const double *weights, struct lanes *sums)
{
#pragma GCC unroll 5
    for (int j = 0; j < POWERS; j++) {
        double *to_m = sums[SUM_M + j % MOMENTS].part, *to_n = sums[SUM_N + j].part;
        vec m = load(to_m), n = load(to_n);
#pragma GCC unroll 5
        for (int k = 0; k <= j; k++) {
            const vec weight = splat(weights[j * (j + 1) / 2 + k]);
            m = j < MOMENTS ? madd(weight, row->on_r[k], m) : m;
            n = madd(weight, row->on_p[k], n);
        }
        if (j < MOMENTS)
            store(to_m, m);
        if (j > 0)
            store(to_n, n);
    }
#pragma GCC unroll 5
    for (int k = 0; k < POWERS; k++)
        row->on_p[k] = row->on_r[k % MOMENTS] = splat(0);
}

/* The first half on one row, the step on another, or both if the first is the row ahead. */
INLINE void row_loop(struct loop_variant variant, bool halves, bool steps, const struct operands *o,
                     const struct lagged_visit *visit, int half, int step, struct row *row)
{
    const struct visit *rows = &visit->steps;
    const ptrdiff_t length = (ptrdiff_t)rows->units->length,
                    tail = (ptrdiff_t)rows->stencil->pitch - LANES;
    if (halves) {
        const struct unit *unit = &rows->units[half];
        row->p = around_row(variant, unit, rows->layer, NULL, IN_VALUES);
        row->half_q = unit->scratch;
        row->rest = !steps && visit->halves_are_ghosts ? unit->scratch : o->r + unit->begin;
    }
    if (steps) {
        const struct unit *unit = &rows->units[step];
        row->q = around_row(variant, unit, rows->layer, NULL, IN_SCRATCH);
        row->x = o->x + unit->begin;
        row->r = o->r + unit->begin;
        row->step_p = o->p + unit->begin;
    }
    for (ptrdiff_t i = 0; i < tail; i += LANES)
        sweep_line(variant, halves, steps, row, i, NULL);
    if (tail < length)
        sweep_line(variant, halves, steps, row, tail, rows->stencil);
    else
        prefetch_line(halves, steps, row, tail);
    for (ptrdiff_t i = 0; steps && !MOMENTS_IN_LOOP && i < length; i += LANES)
        sum_new_values(row, i, line_load(row->r + i), line_load(row->step_p + i));
    if (steps)
        weigh_row(row, visit->weights[step], rows->sums);
}

INLINE void visit_rows(struct loop_variant variant, const struct operands *o,
                       const struct lagged_visit *visit)
{
    struct row row = {
        visit->steps.stencil->weight, splat(o->alpha),        splat(o->beta), splat(o->omega),
        .along = visit->along,        visit->steps.prefetches};
    struct lanes *sums = visit->steps.sums;
    /* Corners read the new q beside the present line, so its row must be complete first. */
    const bool fuses = variant.shape != STENCIL_9_POINT;
    for (int h = 0, s = 0; h < visit->half_count || s < visit->steps.count;) {
        const int half = h < visit->half_count ? visit->halves[h] : INT_MAX;
        const int ahead =
            s < visit->steps.count ? visit->steps.which[s] + visit->steps.layer : INT_MAX;
        if (half == ahead && fuses)
            row_loop(variant, true, true, o, visit, visit->halves[h++], visit->steps.which[s++],
                     &row);
        else if (half <= ahead)
            row_loop(variant, true, false, o, visit, visit->halves[h++], 0, &row);
        else
            row_loop(variant, false, true, o, visit, 0, visit->steps.which[s++], &row);
    }
    if (visit->steps.count == 0)
        return;
    accumulate(sums + SUM_QY, row.qy);
    accumulate(sums + SUM_YY, row.yy);
    accumulate(sums + SUM_QQ, row.qq);
    accumulate(sums + SUM_UU, row.qq);
    accumulate(sums + SUM_RR, row.rr);
    accumulate(sums + SUM_XX, row.xx);
    accumulate(sums + SUM_GG, row.gg);
}

static void lagged_rows(const struct operands *o, const struct lagged_visit *visit)
{
    WITH_ROW_VARIANT(visit_rows, visit->steps.stencil, o, visit);
}

void PER_ISA(install_lagged_rows)(struct kernels *table)
{
    table->lagged_rows = lagged_rows;
}
