/* Lagged BiCGStab's sweep in two passes, for any operator and preconditioner. */
#include "kernels/methods/lagged.h"

#include "kernels/methods/product_source.h"

/* current = s */
INLINE void half_loop(struct loop_variant variant, struct operands o, struct segment at)
{
    struct product_source source = source_begin(variant, at);
    FOR_EACH_VECTOR (i, source.at) {
        const vec s = current_product(&source, i);
        store(o.own[LAGGED_Q] + i, nmadd(splat(o.alpha), s, load(o.r + i)));
        store(o.r + i, nmadd(splat(o.omega), s, load(o.p + i)));
    }
}

static int lag_half(const struct operands *o, const struct segment *at)
{
    WITH_SOURCE(half_loop, at, *o, *at);
    return o->preconditioned ? 5 : 4;
}

/* current = y */
INLINE void step_loop(struct loop_variant variant, struct operands o, struct segment at)
{
    struct product_source source = source_begin(variant, at);
    const vec alpha = splat(o.alpha), beta = splat(o.beta), omega = splat(o.omega);
    vec qy = {0}, yy = {0}, qq = {0}, rr = {0}, xx = {0}, gg = {0}, uu = {0};
    vec m[MOMENTS] = {{0}}, n[MOMENTS] = {{0}};
    FOR_EACH_VECTOR (i, source.at) {
        const vec y = current_product(&source, i), q = load(o.own[LAGGED_Q] + i), g = load(o.g + i);
        const vec u = variant.fused ? q : load(o.u + i);
        const vec x = madd(omega, u, madd(alpha, g, load(o.x + i)));
        const vec r = nmadd(omega, y, q), p = madd(beta, load(o.r + i), r);
        store(o.x + i, x);
        store(o.r + i, r);
        store(o.p + i, p);
        qy = madd(q, y, qy);
        yy = madd(y, y, yy);
        qq = madd(q, q, qq);
        rr = madd(r, r, rr);
        xx = madd(x, x, xx);
        gg = madd(g, g, gg);
        uu = madd(u, u, uu);
#pragma GCC unroll 4
        for (int j = 0; j < MOMENTS; j++) {
            m[j] = madd(load(o.own[LAGGED_F + j] + i), r, m[j]);
            n[j] = madd(load(o.own[LAGGED_F + j + 1] + i), p, n[j]);
        }
    }
    accumulate(at.sums + SUM_QY, qy);
    accumulate(at.sums + SUM_YY, yy);
    accumulate(at.sums + SUM_QQ, qq);
    accumulate(at.sums + SUM_RR, rr);
    accumulate(at.sums + SUM_XX, xx);
    accumulate(at.sums + SUM_GG, gg);
    accumulate(at.sums + SUM_UU, uu);
#pragma GCC unroll 4
    for (int j = 0; j < MOMENTS; j++) {
        accumulate(at.sums + SUM_M + j, m[j]);
        accumulate(at.sums + SUM_N + j + 1, n[j]);
    }
}

static int lag_step(const struct operands *o, const struct segment *at)
{
    WITH_SOURCE(step_loop, at, *o, *at);
    return o->preconditioned ? 13 : 12;
}

void PER_ISA(install_lagged)(struct kernels *table)
{
    table->lag_half = lag_half;
    table->lag_step = lag_step;
}
