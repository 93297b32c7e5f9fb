/* Lagged BiCGStab's sweep in one pass: both stencils, the updates and the sums in one loop. */
#include "kernels/lagged.h"

#include "kernels/stencil_cursor.h"

/* One row of a vector, and what lies around it. */
struct row_neighbourhood {
    const double *behind, *here, *ahead, *south, *north;
    struct row_window windows[3];
};

INLINE struct row_neighbourhood around_row(struct loop_variant variant,
                                           const double *const rows[NEIGHBOURING_ROWS])
{
    struct row_neighbourhood around = {
        rows[ROW_BEHIND], rows[ROW_HERE],  rows[ROW_AHEAD],
        rows[ROW_SOUTH],  rows[ROW_NORTH], .windows[1] = window_at(variant, rows[ROW_HERE])};
    if (variant.shape == STENCIL_9_POINT) {
        around.windows[0] = window_at(variant, around.behind);
        around.windows[2] = window_at(variant, around.ahead);
    }
    return around;
}

/* The stencil at element i, and the vector's own value there. The caller loads `behind` and
 * `ahead`.
 */
INLINE vec apply(struct loop_variant variant, struct stencil_weights a,
                 struct row_neighbourhood *around, ptrdiff_t i, vec behind, vec ahead, vec *own)
{
    const bool is_3d = variant.shape == STENCIL_7_POINT;
    const struct neighbours row = advance_window(variant, &around->windows[1], around->here + i);
    vec sum = splat(a.centre) * row.here;
    sum = madd(splat(a.west), row.west, sum);
    sum = madd(splat(a.east), row.east, sum);
    if (is_3d) {
        sum = madd(splat(a.south), load(around->south + i), sum);
        sum = madd(splat(a.north), load(around->north + i), sum);
    }
    if (variant.shape == STENCIL_9_POINT) {
        const struct neighbours south =
            advance_window(variant, &around->windows[0], around->behind + i);
        const struct neighbours north =
            advance_window(variant, &around->windows[2], around->ahead + i);
        sum = madd(splat(a.south_corner), south.west + south.east, sum);
        sum = madd(splat(a.north_corner), north.west + north.east, sum);
    }
    *own = row.here;
    sum = madd(splat(is_3d ? a.below : a.south), behind, sum);
    return madd(splat(is_3d ? a.above : a.north), ahead, sum);
}

struct row {
    struct stencil_weights weight;
    vec alpha, beta, omega;
    struct row_neighbourhood p, q;
    const double *half_r, *along;
    double *half_q, *rest, *x, *r, *step_p;
    vec qy, yy, qq, rr, xx, gg, on_r[MOMENTS], on_p[POWERS];
};

/* `tail_mask` is NULL but at the end of a row, where it holds the padding at zero. */
INLINE void visit(struct loop_variant variant, bool halves, bool steps, struct row *row,
                  ptrdiff_t i, const double *tail_mask)
{
    const vec q_behind = steps ? load(row->q.behind + i) : splat(0);
    vec q_ahead = steps && !halves ? load(row->q.ahead + i) : splat(0), own;
    const vec g = load((halves ? row->p.behind : row->step_p) + i);
    if (halves) {
        vec s = apply(variant, row->weight, &row->p, i, g, load(row->p.ahead + i), &own);
        s = tail_mask ? s * load(tail_mask) : s;
        q_ahead = nmadd(row->alpha, s, load((steps ? row->rest : row->half_r) + i));
        store(row->half_q + i, q_ahead);
        store(row->rest + i, nmadd(row->omega, s, own));
    }
    if (!steps)
        return;
    vec y = apply(variant, row->weight, &row->q, i, q_behind, q_ahead, &own);
    y = tail_mask ? y * load(tail_mask) : y;
    const vec x = madd(row->omega, own, madd(row->alpha, g, load(row->x + i)));
    const vec r = nmadd(row->omega, y, own), p = madd(row->beta, load(row->r + i), r);
    store(row->x + i, x);
    store(row->r + i, r);
    store((halves ? (double *)row->p.behind : row->step_p) + i, p);
    row->qy = madd(own, y, row->qy);
    row->yy = madd(y, y, row->yy);
    row->qq = madd(own, own, row->qq);
    row->rr = madd(r, r, row->rr);
    row->xx = madd(x, x, row->xx);
    row->gg = madd(g, g, row->gg);
    const double *along = row->along + (i & -LANES) * POWERS + (WIDTH < LANES ? i % LANES : 0);
#pragma GCC unroll 5
    for (ptrdiff_t k = 0; k < POWERS; k++) {
        const vec a = load(along + k * LANES);
        row->on_p[k] = madd(a, p, row->on_p[k]);
        if (k < MOMENTS)
            row->on_r[k] = madd(a, r, row->on_r[k]);
    }
}

/* Turns a row's dots with the vectors along it into its part of the moments, and clears them. */
INLINE void weigh_row(struct row *row, const double *weights, struct lanes *sums)
{
#pragma GCC unroll 5
    for (int j = 0; j < POWERS; j++) {
        vec m = {0}, n = {0};
#pragma GCC unroll 5
        for (int k = 0; k <= j; k++) {
            const vec weight = splat(weights[j * (j + 1) / 2 + k]);
            m = j < MOMENTS ? madd(weight, row->on_r[k], m) : m;
            n = madd(weight, row->on_p[k], n);
        }
        if (j < MOMENTS)
            accumulate(sums + SUM_M + j, m);
        if (j > 0)
            accumulate(sums + SUM_N + j, n);
    }
#pragma GCC unroll 5
    for (int k = 0; k < POWERS; k++)
        row->on_p[k] = row->on_r[k % MOMENTS] = splat(0);
}

INLINE void row_loop(struct loop_variant variant, bool halves, bool steps,
                     const struct stencil_rows *stencil, const struct row_task *task,
                     struct row *row)
{
    const ptrdiff_t tail = (ptrdiff_t)stencil->pitch - LANES;
    if (halves) {
        row->p = around_row(variant, task->half.p);
        row->half_r = task->half.r;
        row->half_q = task->half.q;
        row->rest = task->half.rest;
    }
    if (steps) {
        row->q = around_row(variant, task->step.q);
        row->x = task->step.x;
        row->r = task->step.r;
        row->step_p = task->step.p;
    }
    for (ptrdiff_t i = 0; i < tail; i += WIDTH)
        visit(variant, halves, steps, row, i, NULL);
    for (ptrdiff_t i = 0; i < LANES; i += WIDTH)
        visit(variant, halves, steps, row, tail + i, stencil->tail_mask.part + i);
}

INLINE size_t task_loop(enum stencil_shape kind, const struct row_shape *shape,
                        const struct operands *o, const struct row_task *tasks, size_t count,
                        struct lanes *sums)
{
    const struct loop_variant variant = {true, kind, false};
    struct row row = {shape->stencil->weight, splat(o->alpha), splat(o->beta), splat(o->omega),
                      .along = shape->along};
    size_t steps = 0;
    for (const struct row_task *task = tasks; task < tasks + count; task++) {
        const bool fuses = task->half.q && task->step.x && kind != STENCIL_9_POINT;
        if (task->half.q && !fuses)
            row_loop(variant, true, false, shape->stencil, task, &row);
        if (!task->step.x)
            continue;
        if (fuses)
            row_loop(variant, true, true, shape->stencil, task, &row);
        else
            row_loop(variant, false, true, shape->stencil, task, &row);
        weigh_row(&row, task->step.weights, sums);
        steps++;
    }
    accumulate(sums + SUM_QY, row.qy);
    accumulate(sums + SUM_YY, row.yy);
    accumulate(sums + SUM_QQ, row.qq);
    accumulate(sums + SUM_NN, row.qq);
    accumulate(sums + SUM_RR, row.rr);
    accumulate(sums + SUM_XX, row.xx);
    accumulate(sums + SUM_GG, row.gg);
    return steps;
}

size_t PER_ISA(lagged_rows)(const struct row_shape *shape, const struct operands *o,
                            const struct row_task *tasks, size_t count, struct lanes *sums)
{
    if (shape->stencil->shape == STENCIL_5_POINT)
        return task_loop(STENCIL_5_POINT, shape, o, tasks, count, sums);
    if (shape->stencil->shape == STENCIL_9_POINT)
        return task_loop(STENCIL_9_POINT, shape, o, tasks, count, sums);
    return task_loop(STENCIL_7_POINT, shape, o, tasks, count, sums);
}
