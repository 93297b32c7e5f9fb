/* Lagged BiCGStab's sweep in one pass: both stencils, the updates and the sums, row by row. */
#include "kernels/cache_line.h"
#include "kernels/methods/lagged.h"
#include "kernels/stencil_cursor.h"

/* The nine sums for the moments fit into the main loop only with AVX-512's 32 registers. Otherwise
 * they get a loop of their own, over the row that has just been written. */
enum { MOMENTS_IN_LOOP = WIDTH == LANES };

/* The hardware's prefetcher starts again at every page and at every strip. */
enum { PREFETCH_DISTANCE = 24 * LANES };

/* One row of a vector, and what lies around it. */
struct row_neighbourhood {
    const double *behind, *here, *ahead, *south, *north;
    struct row_window windows[3];
};

struct line_neighbours {
    struct line west, here, east;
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

INLINE struct line_neighbours next_line(struct loop_variant variant, struct row_window *window,
                                        const double *at)
{
    struct line_neighbours line;
    FOR_EACH_PART (k) {
        const struct neighbours part = advance_window(variant, window, at + k * WIDTH);
        line.west.part[k] = part.west;
        line.here.part[k] = part.here;
        line.east.part[k] = part.east;
    }
    return line;
}

/* The stencil at the line from element i, and the vector's own values there. The caller loads
 * `behind` and `ahead`. */
INLINE struct line apply(struct loop_variant variant, struct stencil_weights a,
                         struct row_neighbourhood *around, ptrdiff_t i, struct line behind,
                         struct line ahead, struct line *own)
{
    const bool is_3d = variant.shape == STENCIL_7_POINT;
    const struct line_neighbours row = next_line(variant, &around->windows[1], around->here + i);
    struct line sum = line_scale(splat(a.centre), row.here);
    sum = line_madd(splat(a.west), row.west, sum);
    sum = line_madd(splat(a.east), row.east, sum);
    if (is_3d) {
        sum = line_madd(splat(a.south), line_load(around->south + i), sum);
        sum = line_madd(splat(a.north), line_load(around->north + i), sum);
    }
    if (variant.shape == STENCIL_9_POINT) {
        const struct line_neighbours south =
            next_line(variant, &around->windows[0], around->behind + i);
        sum = line_madd(splat(a.south_corner), line_add(south.west, south.east), sum);
        const struct line_neighbours north =
            next_line(variant, &around->windows[2], around->ahead + i);
        sum = line_madd(splat(a.north_corner), line_add(north.west, north.east), sum);
    }
    *own = row.here;
    sum = line_madd(splat(is_3d ? a.below : a.south), behind, sum);
    return line_madd(splat(is_3d ? a.above : a.north), ahead, sum);
}

struct row {
    struct stencil_weights weight;
    vec alpha, beta, omega;
    struct row_neighbourhood p, q;
    const double *half_r, *along;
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

/* `tail_mask` is NULL but at the end of a row, where it holds the padding at zero. */
INLINE void visit(struct loop_variant variant, bool halves, bool steps, struct row *row,
                  ptrdiff_t i, const double *tail_mask)
{
    const struct line g = line_load((steps ? row->step_p : row->p.behind) + i);
    struct line q_ahead, own;
    if (halves) {
        __builtin_prefetch(row->p.ahead + i + PREFETCH_DISTANCE);
        __builtin_prefetch(row->rest + i + PREFETCH_DISTANCE);
        struct line s =
            apply(variant, row->weight, &row->p, i, g, line_load(row->p.ahead + i), &own);
        s = tail_mask ? line_multiply(s, line_load(tail_mask)) : s;
        q_ahead = line_nmadd(row->alpha, s, line_load((steps ? row->rest : row->half_r) + i));
        line_store(row->half_q + i, q_ahead);
        line_store(row->rest + i, line_nmadd(row->omega, s, own));
    } else {
        q_ahead = line_load(row->q.ahead + i);
    }
    if (!steps)
        return;

    __builtin_prefetch(row->x + i + PREFETCH_DISTANCE);
    row->gg = line_dot(g, g, row->gg);
    struct line x = line_madd(row->alpha, g, line_load(row->x + i));
    struct line y =
        apply(variant, row->weight, &row->q, i, line_load(row->q.behind + i), q_ahead, &own);
    y = tail_mask ? line_multiply(y, line_load(tail_mask)) : y;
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
                     const struct row_shape *shape, const struct row_task *task, struct row *row,
                     struct lanes *sums)
{
    const ptrdiff_t pitch = (ptrdiff_t)shape->stencil->pitch, tail = pitch - LANES;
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
    for (ptrdiff_t i = 0; i < tail; i += LANES)
        visit(variant, halves, steps, row, i, NULL);
    visit(variant, halves, steps, row, tail, shape->stencil->tail_mask.part);
    for (ptrdiff_t i = 0; steps && !MOMENTS_IN_LOOP && i < pitch; i += LANES)
        sum_new_values(row, i, line_load(row->r + i), line_load(row->step_p + i));
    if (steps)
        weigh_row(row, task->step.weights, sums);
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
        /* Corners read the new q beside the present line, so its row must be complete first. */
        const bool fuses = task->half.q && task->step.x && kind != STENCIL_9_POINT;
        if (fuses)
            row_loop(variant, true, true, shape, task, &row, sums);
        if (!fuses && task->half.q)
            row_loop(variant, true, false, shape, task, &row, sums);
        if (!fuses && task->step.x)
            row_loop(variant, false, true, shape, task, &row, sums);
        steps += task->step.x != NULL;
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

static size_t lagged_rows(const struct row_shape *shape, const struct operands *o,
                          const struct row_task *tasks, size_t count, struct lanes *sums)
{
    if (shape->stencil->shape == STENCIL_5_POINT)
        return task_loop(STENCIL_5_POINT, shape, o, tasks, count, sums);
    if (shape->stencil->shape == STENCIL_9_POINT)
        return task_loop(STENCIL_9_POINT, shape, o, tasks, count, sums);
    return task_loop(STENCIL_7_POINT, shape, o, tasks, count, sums);
}

void PER_ISA(install_lagged_rows)(struct kernels *table)
{
    table->lagged_rows = lagged_rows;
}
