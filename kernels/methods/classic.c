/* The updates of classic BiCGStab (Algorithm 1). q takes r's place in memory. */
#include "kernels/methods/classic.h"

#include "kernels/methods/product_source.h"

/* p = r + beta (p - omega s) */
INLINE void make_p(const struct operands *o, ptrdiff_t i)
{
    const vec old = nmadd(splat(o->omega), load(o->s + i), load(o->p + i));
    store(o->p + i, madd(splat(o->beta), old, load(o->r + i)));
}

static int classic_direction(const struct operands *operands, const struct segment *segment)
{
    const struct operands o = *operands;
    FOR_EACH_VECTOR (i, *segment)
        make_p(&o, i);
    return 4;
}

/* current = s, and p is made ahead of it.  (r0, s) */
INLINE void sigma_loop(struct loop_variant variant, struct operands o, struct segment at)
{
    struct product_source source = source_begin(variant, at);
    vec r0s = {0};
    FOR_EACH_VECTOR (i, source.at) {
        if (source_runs_ahead(&source))
            make_p(&o, i + at.ahead);
        r0s = madd(load(o.r0 + i), current_product(&source, i), r0s);
    }
    accumulate(at.sums + CLASSIC_R0S, r0s);
}

static int classic_sigma(const struct operands *o, const struct segment *at)
{
    WITH_SOURCE(sigma_loop, at, *o, *at);
    return at->ahead ? 5 : 1;
}

/* q = r - alpha s */
INLINE void make_q(const struct operands *o, ptrdiff_t i)
{
    store(o->r + i, nmadd(splat(o->alpha), load(o->s + i), load(o->r + i)));
}

static int classic_half(const struct operands *operands, const struct segment *segment)
{
    const struct operands o = *operands;
    FOR_EACH_VECTOR (i, *segment)
        make_q(&o, i);
    return 3;
}

/* current = y, and q is made ahead of it.  (q, y), (y, y), (q, q) */
INLINE void omega_loop(struct loop_variant variant, struct operands o, struct segment at)
{
    struct product_source source = source_begin(variant, at);
    vec qy = {0}, yy = {0}, qq = {0};
    FOR_EACH_VECTOR (i, source.at) {
        if (source_runs_ahead(&source))
            make_q(&o, i + at.ahead);
        const vec y = current_product(&source, i), q = load(o.r + i);
        qy = madd(q, y, qy);
        yy = madd(y, y, yy);
        qq = madd(q, q, qq);
    }
    accumulate(at.sums + SUM_QY, qy);
    accumulate(at.sums + SUM_YY, yy);
    accumulate(at.sums + SUM_QQ, qq);
}

static int classic_omega(const struct operands *o, const struct segment *at)
{
    WITH_SOURCE(omega_loop, at, *o, *at);
    return at->ahead ? 3 : 1;
}

/* previous = y.  x += alpha g + omega u;  r = q - omega y;  (r0, r), (r, r) */
INLINE void step_loop(struct loop_variant variant, struct operands o, struct segment at)
{
    struct product_source source = source_begin(variant, at);
    const vec alpha = splat(o.alpha), omega = splat(o.omega);
    vec r0r = {0}, rr = {0}, xx = {0}, gg = {0}, uu = {0};
    FOR_EACH_VECTOR (i, source.at) {
        const vec y = previous_product(&source, i), q = load(o.r + i), g = load(o.g + i);
        const vec u = variant.fused ? q : load(o.u + i);
        const vec x = madd(omega, u, madd(alpha, g, load(o.x + i)));
        const vec r = nmadd(omega, y, q);
        store(o.x + i, x);
        store(o.r + i, r);
        r0r = madd(load(o.r0 + i), r, r0r);
        rr = madd(r, r, rr);
        xx = madd(x, x, xx);
        gg = madd(g, g, gg);
        uu = madd(u, u, uu);
    }
    accumulate(at.sums + CLASSIC_R0R, r0r);
    accumulate(at.sums + SUM_RR, rr);
    accumulate(at.sums + SUM_XX, xx);
    accumulate(at.sums + SUM_GG, gg);
    accumulate(at.sums + SUM_UU, uu);
}

static int classic_step(const struct operands *o, const struct segment *at)
{
    WITH_SOURCE(step_loop, at, *o, *at);
    return o->preconditioned ? 7 : 6;
}

void PER_ISA(install_classic)(struct kernels *table)
{
    table->classic_direction = classic_direction;
    table->classic_sigma = classic_sigma;
    table->classic_half = classic_half;
    table->classic_omega = classic_omega;
    table->classic_step = classic_step;
}
