/* Lagged BiCGStab's sweep in one pass: both stencils, the updates and the sums in one loop. */
#include "kernels/lagged.h"

#include "kernels/stencil_walk.h"

/* One row of a vector, and what lies around it. */
struct around {
    const double *behind, *here, *ahead; /* in three successive layers */
    ptrdiff_t south, north;              /* within a plane; 0, with no weight, at its edges */
    struct trail trails[3];
};

INLINE struct around around_row(struct gait gait, const double *const layers[3], ptrdiff_t at,
                                ptrdiff_t south, ptrdiff_t north)
{
    struct around it = {layers[0] + at, layers[1] + at,
                        layers[2] + at, south,
                        north,          .trails[1] = trail_at(gait, layers[1] + at)};
    if (gait.shape == STENCIL_9_POINT) {
        it.trails[0] = trail_at(gait, it.behind);
        it.trails[2] = trail_at(gait, it.ahead);
    }
    return it;
}

/* The stencil at place i, and the vector's own value there. The caller loads `behind` and `ahead`.
 */
INLINE vec apply(struct gait gait, struct stencil_weights a, struct around *it, ptrdiff_t i,
                 vec behind, vec ahead, vec *own)
{
    const bool solid = gait.shape == STENCIL_7_POINT;
    const struct neighbours row = step_along(gait, &it->trails[1], it->here + i);
    vec sum = splat(a.centre) * row.here;
    sum = madd(splat(a.west), row.west, sum);
    sum = madd(splat(a.east), row.east, sum);
    if (solid) {
        sum = madd(splat(a.south), load(it->here + it->south + i), sum);
        sum = madd(splat(a.north), load(it->here + it->north + i), sum);
    }
    if (gait.shape == STENCIL_9_POINT) {
        const struct neighbours south = step_along(gait, &it->trails[0], it->behind + i);
        const struct neighbours north = step_along(gait, &it->trails[2], it->ahead + i);
        sum = madd(splat(a.south_corner), south.west + south.east, sum);
        sum = madd(splat(a.north_corner), north.west + north.east, sum);
    }
    *own = row.here;
    sum = madd(splat(solid ? a.below : a.south), behind, sum);
    return madd(splat(solid ? a.above : a.north), ahead, sum);
}

struct row {
    struct stencil_weights weight;
    vec alpha, beta, omega;
    struct around p, q;
    const double *half_r, *along;
    double *half_q, *rest, *x, *r, *step_p;
    vec qy, yy, qq, rr, xx, gg, on_r[MOMENTS], on_p[POWERS];
};

/* `keep` is NULL but at the end of a row, where it holds the padding at zero. */
INLINE void visit(struct gait gait, bool halves, bool steps, struct row *it, ptrdiff_t i,
                  const double *keep)
{
    const vec q_behind = steps ? load(it->q.behind + i) : splat(0);
    vec q_ahead = steps && !halves ? load(it->q.ahead + i) : splat(0), own;
    const vec g = load((halves ? it->p.behind : it->step_p) + i);
    if (halves) {
        vec s = apply(gait, it->weight, &it->p, i, g, load(it->p.ahead + i), &own);
        s = keep ? s * load(keep) : s;
        q_ahead = nmadd(it->alpha, s, load(it->half_r + i));
        store((steps ? (double *)it->q.behind : it->half_q) + i, q_ahead);
        store(it->rest + i, nmadd(it->omega, s, own));
    }
    if (!steps)
        return;
    vec y = apply(gait, it->weight, &it->q, i, q_behind, q_ahead, &own);
    y = keep ? y * load(keep) : y;
    const vec x = madd(it->omega, own, madd(it->alpha, g, load(it->x + i)));
    const vec r = nmadd(it->omega, y, own), p = madd(it->beta, load(it->r + i), r);
    store(it->x + i, x);
    store(it->r + i, r);
    store((halves ? (double *)it->p.behind : it->step_p) + i, p);
    it->qy = madd(own, y, it->qy);
    it->yy = madd(y, y, it->yy);
    it->qq = madd(own, own, it->qq);
    it->rr = madd(r, r, it->rr);
    it->xx = madd(x, x, it->xx);
    it->gg = madd(g, g, it->gg);
    const double *along = it->along + (i & -LANES) * POWERS + (WIDTH < LANES ? i % LANES : 0);
#pragma GCC unroll 5
    for (ptrdiff_t k = 0; k < POWERS; k++) {
        const vec a = load(along + k * LANES);
        it->on_p[k] = madd(a, p, it->on_p[k]);
        if (k < MOMENTS)
            it->on_r[k] = madd(a, r, it->on_r[k]);
    }
}

/* Turns a row's dots with the vectors along it into its part of the moments, and clears them. */
INLINE void weigh_row(struct row *it, const double *weights, struct lanes *sums)
{
#pragma GCC unroll 5
    for (int j = 0; j < POWERS; j++) {
        vec m = {0}, n = {0};
#pragma GCC unroll 5
        for (int k = 0; k <= j; k++) {
            const vec weight = splat(weights[j * (j + 1) / 2 + k]);
            m = j < MOMENTS ? madd(weight, it->on_r[k], m) : m;
            n = madd(weight, it->on_p[k], n);
        }
        if (j < MOMENTS)
            accumulate(sums + SUM_M + j, m);
        if (j > 0)
            accumulate(sums + SUM_N + j, n);
    }
#pragma GCC unroll 5
    for (int k = 0; k < POWERS; k++)
        it->on_p[k] = it->on_r[k % MOMENTS] = splat(0);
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
    const struct gait gait = {true, kind, false};
    const ptrdiff_t pitch = (ptrdiff_t)shape->stencil->pitch, tail = pitch - LANES;
    const ptrdiff_t rows = kind == STENCIL_7_POINT ? (ptrdiff_t)shape->rows : 1;
    struct row it = {shape->stencil->weight, splat(o->alpha), splat(o->beta), splat(o->omega),
                     .along = shape->along};
    for (ptrdiff_t row = 0, at = 0; row < rows; row++, at += pitch) {
        const ptrdiff_t south = row > 0 ? -pitch : 0, north = row < rows - 1 ? pitch : 0;
        if (kind == STENCIL_7_POINT)
            cut_off(&it.weight, &shape->stencil->weight, south, north);
        if (halves) {
            it.p = around_row(gait, half->p, at, south, north);
            it.half_r = steps ? half->rest + at : half->r + at;
            it.half_q = half->q + at;
            it.rest = half->rest + at;
        }
        if (steps) {
            it.q = around_row(gait, step->q, at, south, north);
            it.x = step->x + at;
            it.r = step->r + at;
            it.step_p = step->p + at;
        }
        for (ptrdiff_t i = 0; i < tail; i += WIDTH)
            visit(gait, halves, steps, &it, i, NULL);
        for (ptrdiff_t i = 0; i < LANES; i += WIDTH)
            visit(gait, halves, steps, &it, tail + i, shape->stencil->keep.part + i);
        if (steps)
            weigh_row(&it, step->weights + row * ROW_WEIGHTS, sums);
    }
    if (!steps)
        return;
    accumulate(sums + SUM_QY, it.qy);
    accumulate(sums + SUM_YY, it.yy);
    accumulate(sums + SUM_QQ, it.qq);
    accumulate(sums + SUM_NN, it.qq);
    accumulate(sums + SUM_RR, it.rr);
    accumulate(sums + SUM_XX, it.xx);
    accumulate(sums + SUM_GG, it.gg);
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
