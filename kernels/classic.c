/* The updates of classic BiCGStab (Algorithm 1). q takes r's place in memory.
 * Fused with the stencil, the three sweeps move 6, 3 and 6 words per unknown. */
#include "kernels/simd.h"

/* p = r + beta (p - omega s) */
static void classic_direction(const struct operands *operands, const struct strip *strip)
{
    const struct operands o = *operands;
    const struct strip at = *strip;
    const vec beta = splat(o.beta), omega = splat(o.omega);
    FOR_EACH_VECTOR (i, at)
        store(o.p + i, madd(beta, nmadd(omega, load(o.s + i), load(o.p + i)), load(o.r + i)));
}

/* fresh = s.  (r0, s) */
static void classic_sigma(const struct operands *o, const struct strip *strip)
{
    const struct strip at = *strip;
    vec r0s = {0};
    FOR_EACH_VECTOR (i, at)
        r0s = madd(load(o->r0 + i), load(at.fresh + (i - at.begin)), r0s);
    accumulate(at.sums + SUM_SIGMA, r0s);
}

/* q = r - alpha s */
static void classic_half(const struct operands *operands, const struct strip *strip)
{
    const struct operands o = *operands;
    const struct strip at = *strip;
    FOR_EACH_VECTOR (i, at)
        store(o.r + i, nmadd(splat(o.alpha), load(o.s + i), load(o.r + i)));
}

/* fresh = y.  (q, y), (y, y), (q, q) */
static void classic_omega(const struct operands *o, const struct strip *strip)
{
    const struct strip at = *strip;
    vec qy = {0}, yy = {0}, qq = {0};
    FOR_EACH_VECTOR (i, at) {
        const vec q = load(o->r + i), y = load(at.fresh + (i - at.begin));
        qy = madd(q, y, qy);
        yy = madd(y, y, yy);
        qq = madd(q, q, qq);
    }
    accumulate(at.sums + SUM_QY, qy);
    accumulate(at.sums + SUM_YY, yy);
    accumulate(at.sums + SUM_QQ, qq);
}

/* stale = y.  x += alpha g + omega u;  r = q - omega y;  (r0, r), (r, r) */
INLINE void step_loop(bool preconditioned, bool norms, struct operands o, struct strip at)
{
    const vec alpha = splat(o.alpha), omega = splat(o.omega);
    vec r0r = {0}, rr = {0}, xx = {0}, gg = {0}, uu = {0};
    FOR_EACH_VECTOR (i, at) {
        const vec q = load(o.r + i), g = load(o.g + i);
        const vec u = preconditioned ? load(o.u + i) : q;
        const vec x = madd(omega, u, madd(alpha, g, load(o.x + i)));
        const vec r = nmadd(omega, load(at.stale + (i - at.begin)), q);
        store(o.x + i, x);
        store(o.r + i, r);
        r0r = madd(load(o.r0 + i), r, r0r);
        rr = madd(r, r, rr);
        xx = madd(x, x, xx);
        gg = madd(g, g, gg);
        uu = madd(u, u, uu);
    }
    accumulate(at.sums + SUM_RHO, r0r);
    accumulate(at.sums + SUM_RR, rr);
    if (norms) {
        accumulate(at.sums + SUM_XX, xx);
        accumulate(at.sums + SUM_GG, gg);
        accumulate(at.sums + SUM_NN, uu);
    }
}

static void classic_step(const struct operands *o, const struct strip *at)
{
    SPECIALISE(step_loop, o->preconditioned, o->norms, *o, *at);
}

void PER_ISA(install_classic)(struct kernels *table)
{
    table->classic_direction = classic_direction;
    table->classic_sigma = classic_sigma;
    table->classic_half = classic_half;
    table->classic_omega = classic_omega;
    table->classic_step = classic_step;
}
