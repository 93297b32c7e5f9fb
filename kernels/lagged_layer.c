/* Lagged BiCGStab's sweep in one pass: both stencils, the updates and the sums in one loop. */
#include "kernels/lagged.h"

#include "kernels/stencil_cursor.h"

/* One row of a vector, and what lies around it. */
struct row_neighbourhood {
    const double *behind, *here, *ahead; /* in three successive layers */
    ptrdiff_t south, north;              /* within a plane; 0, with no weight, at its edges */
    struct row_window windows[3];
};

INLINE struct row_neighbourhood around_row(struct loop_variant variant,
                                           const double *const layers[3], ptrdiff_t at,
                                           ptrdiff_t south, ptrdiff_t north)
{
    struct row_neighbourhood around = {
        layers[0] + at, layers[1] + at, layers[2] + at,
        south,          north,          .windows[1] = window_at(variant, layers[1] + at)};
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
        sum = madd(splat(a.south), load(around->here + around->south + i), sum);
        sum = madd(splat(a.north), load(around->here + around->north + i), sum);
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
        q_ahead = nmadd(row->alpha, s, load(row->half_r + i));
        store((steps ? (double *)row->q.behind : row->half_q) + i, q_ahead);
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

/* A plane's first and last rows lack a neighbour. */
INLINE void cut_off(struct stencil_weights *row, const struct stencil_weights *whole,
                    bool has_south, bool has_north)
{
    row->south = has_south ? whole->south : 0;
    row->north = has_north ? whole->north : 0;
}

INLINE void layer_loop(enum stencil_shape kind, bool halves, bool steps,
                       const struct layer_shape *shape, const struct operands *o,
                       const struct half_layer *half, const struct step_layer *step,
                       struct lanes *sums)
{
    const struct loop_variant variant = {true, kind, false};
    const ptrdiff_t pitch = (ptrdiff_t)shape->stencil->pitch, tail = pitch - LANES;
    const ptrdiff_t rows = kind == STENCIL_7_POINT ? (ptrdiff_t)shape->rows : 1;
    struct row state = {shape->stencil->weight, splat(o->alpha), splat(o->beta), splat(o->omega),
                        .along = shape->along};
    for (ptrdiff_t row = 0, at = 0; row < rows; row++, at += pitch) {
        const ptrdiff_t south = row > 0 ? -pitch : 0, north = row < rows - 1 ? pitch : 0;
        if (kind == STENCIL_7_POINT)
            cut_off(&state.weight, &shape->stencil->weight, south, north);
        if (halves) {
            state.p = around_row(variant, half->p, at, south, north);
            state.half_r = steps ? half->rest + at : half->r + at;
            state.half_q = half->q + at;
            state.rest = half->rest + at;
        }
        if (steps) {
            state.q = around_row(variant, step->q, at, south, north);
            state.x = step->x + at;
            state.r = step->r + at;
            state.step_p = step->p + at;
        }
        for (ptrdiff_t i = 0; i < tail; i += WIDTH)
            visit(variant, halves, steps, &state, i, NULL);
        for (ptrdiff_t i = 0; i < LANES; i += WIDTH)
            visit(variant, halves, steps, &state, tail + i, shape->stencil->tail_mask.part + i);
        if (steps)
            weigh_row(&state, step->weights + row * ROW_WEIGHTS, sums);
    }
    if (!steps)
        return;
    accumulate(sums + SUM_QY, state.qy);
    accumulate(sums + SUM_YY, state.yy);
    accumulate(sums + SUM_QQ, state.qq);
    accumulate(sums + SUM_NN, state.qq);
    accumulate(sums + SUM_RR, state.rr);
    accumulate(sums + SUM_XX, state.xx);
    accumulate(sums + SUM_GG, state.gg);
}

INLINE void layer_of(enum stencil_shape kind, const struct layer_shape *shape,
                     const struct operands *o, const struct half_layer *half,
                     const struct step_layer *step, struct lanes *sums)
{
    if (half && step && kind != STENCIL_9_POINT) {
        layer_loop(kind, true, true, shape, o, half, step, sums);
        return;
    }
    if (half)
        layer_loop(kind, true, false, shape, o, half, NULL, sums);
    if (step)
        layer_loop(kind, false, true, shape, o, NULL, step, sums);
}

void PER_ISA(lagged_layer)(const struct layer_shape *shape, const struct operands *o,
                           const struct half_layer *half, const struct step_layer *step,
                           struct lanes *sums)
{
    if (shape->stencil->shape == STENCIL_5_POINT)
        layer_of(STENCIL_5_POINT, shape, o, half, step, sums);
    else if (shape->stencil->shape == STENCIL_9_POINT)
        layer_of(STENCIL_9_POINT, shape, o, half, step, sums);
    else
        layer_of(STENCIL_7_POINT, shape, o, half, step, sums);
}
