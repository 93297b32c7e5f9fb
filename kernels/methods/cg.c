/* The updates of classic and pipelined CG. */
#include "kernels/methods/cg.h"

#include "kernels/methods/product_source.h"

/* g = k + beta g */
INLINE void make_g(const struct operands *o, ptrdiff_t i)
{
    store(o->g + i, madd(splat(o->beta), load(o->g + i), load(o->k + i)));
}

static int cg_direction(const struct operands *operands, const struct segment *segment)
{
    const struct operands o = *operands;
    FOR_EACH_VECTOR (i, *segment)
        make_g(&o, i);
    return 3;
}

/* current = s, and g is made ahead of it.  (g, s) */
INLINE void sigma_loop(struct loop_variant variant, struct operands o, struct segment at)
{
    struct product_source source = source_begin(variant, at);
    vec gs = {0};
    FOR_EACH_VECTOR (i, source.at) {
        if (source_runs_ahead(&source))
            make_g(&o, i + at.ahead);
        gs = madd(load(o.g + i), current_product(&source, i), gs);
    }
    accumulate(at.sums + CG_GS, gs);
}

static int cg_sigma(const struct operands *o, const struct segment *at)
{
    WITH_SOURCE(sigma_loop, at, *o, *at);
    return at->ahead ? 3 : 1;
}

/* previous = s.  x += alpha g;  r -= alpha s;  (r, r) */
INLINE void step_loop(struct loop_variant variant, struct operands o, struct segment at)
{
    struct product_source source = source_begin(variant, at);
    const vec alpha = splat(o.alpha);
    vec rr = {0}, xx = {0}, gg = {0};
    FOR_EACH_VECTOR (i, source.at) {
        const vec s = previous_product(&source, i), g = load(o.g + i);
        const vec x = madd(alpha, g, load(o.x + i));
        const vec r = nmadd(alpha, s, load(o.r + i));
        store(o.x + i, x);
        store(o.r + i, r);
        rr = madd(r, r, rr);
        xx = madd(x, x, xx);
        gg = madd(g, g, gg);
    }
    accumulate(at.sums + SUM_RR, rr);
    accumulate(at.sums + SUM_XX, xx);
    accumulate(at.sums + SUM_GG, gg);
}

static int cg_step(const struct operands *o, const struct segment *at)
{
    WITH_SOURCE(step_loop, at, *o, *at);
    return 5;
}

/* current = t.
 *
 *   z = t + beta z      w -= alpha z       g = k + beta g      x += alpha g
 *   s = w + beta s      r -= alpha s       l = m + beta l      k -= alpha l
 *
 *   (r, k), (w, k), (r, r)                                                                       */
INLINE void pipe_cg_loop(struct loop_variant variant, struct operands o, struct segment at,
                         bool preconditioned, bool norms)
{
    struct product_source source = source_begin(variant, at);
    const vec alpha = splat(o.alpha), beta = splat(o.beta);
    vec rk = {0}, wk = {0}, rr = {0};
    vec xx = {0}, gg = {0}, ww = {0}, ss = {0}, zz = {0}, kk = {0}, ll = {0}, mm = {0};

    FOR_EACH_VECTOR (i, source.at) {
        const vec r_old = load(o.r + i), w_old = load(o.w + i);
        const vec k_old = preconditioned ? load(o.k + i) : r_old;
        const vec z = madd(beta, load(o.z + i), current_product(&source, i));
        const vec s = madd(beta, load(o.s + i), w_old);
        const vec g = madd(beta, load(o.g + i), k_old);
        const vec x = madd(alpha, g, load(o.x + i));
        const vec r = nmadd(alpha, s, r_old);
        const vec w = nmadd(alpha, z, w_old);
        vec k = r;
        if (preconditioned) {
            const vec m = load(o.m + i);
            const vec l = madd(beta, load(o.l + i), m);
            k = nmadd(alpha, l, k_old);
            store(o.l + i, l);
            store(o.k + i, k);
            kk = madd(k_old, k_old, kk);
            ll = madd(l, l, ll);
            mm = madd(m, m, mm);
        }
        store(o.z + i, z);
        store(o.s + i, s);
        store(o.g + i, g);
        store(o.x + i, x);
        store(o.r + i, r);
        store(o.own[NEXT_W] + i, w);
        rk = madd(r, k, rk);
        wk = madd(w, k, wk);
        rr = madd(r, r, rr);
        xx = madd(x, x, xx);
        gg = madd(g, g, gg);
        ww = madd(w_old, w_old, ww);
        ss = madd(s, s, ss);
        zz = madd(z, z, zz);
    }
    accumulate(at.sums + CG_RK, rk);
    accumulate(at.sums + CG_WK, wk);
    accumulate(at.sums + SUM_RR, rr);
    if (norms) {
        accumulate(at.sums + SUM_XX, xx);
        accumulate(at.sums + SUM_GG, gg);
        accumulate(at.sums + SUM_WW, ww);
        accumulate(at.sums + SUM_SS, ss);
        accumulate(at.sums + SUM_ZZ, zz);
    }
    if (norms && preconditioned) {
        accumulate(at.sums + SUM_KK, kk);
        accumulate(at.sums + SUM_LL, ll);
        accumulate(at.sums + SUM_MM, mm);
    }
}

static int pipe_cg_step(const struct operands *o, const struct segment *at)
{
    if (!at->stencil)
        WITH_FLAGS(pipe_cg_loop, o->preconditioned, o->norms, FROM_MEMORY, *o, *at);
    else if (o->norms)
        WITH_VARIANT(pipe_cg_loop, at->stencil, at->backward, *o, *at, false, true);
    else
        WITH_VARIANT(pipe_cg_loop, at->stencil, at->backward, *o, *at, false, false);
    return o->preconditioned ? 17 : 12;
}

void PER_ISA(install_cg)(struct kernels *table)
{
    table->cg_direction = cg_direction;
    table->cg_sigma = cg_sigma;
    table->cg_step = cg_step;
    table->pipe_cg_step = pipe_cg_step;
}
