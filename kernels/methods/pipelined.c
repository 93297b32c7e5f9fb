/* The 18 AXPYs and the dots of pipelined BiCGStab (Algorithm 2), in two sweeps. */
#include "kernels/methods/pipelined.h"

#include "kernels/methods/product_source.h"

/* current = t, previous = v, and omega is still the last iteration's.
 *
 *   s = w + beta (s - omega z)      q = r - alpha s      (q, y), (y, y), (q, q)
 *   l = m + beta (l - omega n)      y = w - alpha z
 *   z = t + beta (z - omega v)                                                                   */
INLINE void first_loop(struct loop_variant variant, struct operands o, struct segment at,
                       bool preconditioned, bool norms)
{
    struct product_source source = source_begin(variant, at);
    const vec alpha = splat(o.alpha), beta = splat(o.beta), omega = splat(o.omega);
    vec qy = {0}, yy = {0}, qq = {0}, ww = {0}, ss = {0}, zz = {0}, ll = {0}, mm = {0};

    FOR_EACH_VECTOR (i, source.at) {
        const vec v = previous_product(&source, i), t = current_product(&source, i);
        SOURCE_PREFETCH(&source, i, o.r, o.s);
        const vec w = load(o.w + i), z_old = load(o.z + i);
        const vec s = madd(beta, nmadd(omega, z_old, load(o.s + i)), w);
        const vec z = madd(beta, nmadd(omega, v, z_old), t);
        const vec q = nmadd(alpha, s, load(o.r + i));
        const vec y = nmadd(alpha, z, w);
        store(o.s + i, s);
        store(o.z + i, z);
        qy = madd(q, y, qy);
        yy = madd(y, y, yy);
        qq = madd(q, q, qq);
        if (norms) {
            ww = madd(w, w, ww);
            ss = madd(s, s, ss);
            zz = madd(z, z, zz);
        }
        if (preconditioned) {
            const vec m = load(o.m + i);
            const vec l = madd(beta, nmadd(omega, load(o.n + i), load(o.l + i)), m);
            store(o.l + i, l);
            if (norms) {
                ll = madd(l, l, ll);
                mm = madd(m, m, mm);
            }
        }
    }
    accumulate(at.sums + SUM_QY, qy);
    accumulate(at.sums + SUM_YY, yy);
    accumulate(at.sums + SUM_QQ, qq);
    if (norms) {
        accumulate(at.sums + SUM_WW, ww);
        accumulate(at.sums + SUM_SS, ss);
        accumulate(at.sums + SUM_ZZ, zz);
    }
    if (norms && preconditioned) {
        accumulate(at.sums + SUM_LL, ll);
        accumulate(at.sums + SUM_MM, mm);
    }
}

static int pipe_first(const struct operands *o, const struct segment *at)
{
    if (!at->stencil)
        WITH_FLAGS(first_loop, o->preconditioned, o->norms, FROM_MEMORY, *o, *at);
    else if (o->norms)
        WITH_VARIANT(first_loop, at->stencil, at->backward, *o, *at, false, true);
    else
        WITH_VARIANT(first_loop, at->stencil, at->backward, *o, *at, false, false);
    return o->preconditioned ? 10 : 6;
}

/* current = v, previous = t.
 *
 *   q = r - alpha s      r = q - omega y                    (r0, r), (r0, w), (r0, s), (r0, z),
 *   y = w - alpha z      w = y - omega (t - alpha v)        (r, r)
 *   u = k - alpha l      k = u - omega (m - alpha n)
 *   g = k + beta g       x = x + alpha g + omega u,  and then g - omega l is stored as g */
INLINE void second_loop(struct loop_variant variant, struct operands o, struct segment at,
                        bool preconditioned, bool norms)
{
    struct product_source source = source_begin(variant, at);
    const vec alpha = splat(o.alpha), beta = splat(o.beta), omega = splat(o.omega);
    vec r0r = {0}, r0w = {0}, r0s = {0}, r0z = {0}, rr = {0};
    vec xx = {0}, gg = {0}, kk = {0}, nn = {0};

    FOR_EACH_VECTOR (i, source.at) {
        const vec t = previous_product(&source, i), v = current_product(&source, i);
        SOURCE_PREFETCH(&source, i, o.r, o.s, o.x, o.g, o.r0);
        const vec r_old = load(o.r + i), s = load(o.s + i), z = load(o.z + i), r0 = load(o.r0 + i);
        const vec q = nmadd(alpha, s, r_old);
        const vec y = nmadd(alpha, z, load(o.w + i));
        const vec r = nmadd(omega, y, q);
        const vec w = nmadd(omega, nmadd(alpha, v, t), y);
        store(o.r + i, r);
        store(o.w + i, w);
        r0r = madd(r0, r, r0r);
        r0w = madd(r0, w, r0w);
        r0s = madd(r0, s, r0s);
        r0z = madd(r0, z, r0z);
        rr = madd(r, r, rr);

        const vec k_old = preconditioned ? load(o.k + i) : r_old;
        const vec l = preconditioned ? load(o.l + i) : s;
        const vec u = preconditioned ? nmadd(alpha, l, k_old) : q;
        if (preconditioned) {
            const vec n = load(o.n + i);
            const vec k = nmadd(omega, nmadd(alpha, n, load(o.m + i)), u);
            store(o.k + i, k);
            kk = madd(k, k, kk);
            nn = madd(n, n, nn);
        }
        const vec g = madd(beta, load(o.g + i), k_old);
        const vec x = madd(omega, u, madd(alpha, g, load(o.x + i)));
        store(o.x + i, x);
        store(o.g + i, nmadd(omega, l, g));
        gg = madd(g, g, gg);
        xx = madd(x, x, xx);
    }
    accumulate(at.sums + PIPE_R0R, r0r);
    accumulate(at.sums + PIPE_R0W, r0w);
    accumulate(at.sums + PIPE_R0S, r0s);
    accumulate(at.sums + PIPE_R0Z, r0z);
    accumulate(at.sums + SUM_RR, rr);
    if (norms) {
        accumulate(at.sums + SUM_GG, gg);
        accumulate(at.sums + SUM_XX, xx);
    }
    if (norms && preconditioned) {
        accumulate(at.sums + SUM_KK, kk);
        accumulate(at.sums + SUM_NN, nn);
    }
}

static int pipe_second(const struct operands *o, const struct segment *at)
{
    if (!at->stencil)
        WITH_FLAGS(second_loop, o->preconditioned, o->norms, FROM_MEMORY, *o, *at);
    else if (o->norms)
        WITH_VARIANT(second_loop, at->stencil, at->backward, *o, *at, false, true);
    else
        WITH_VARIANT(second_loop, at->stencil, at->backward, *o, *at, false, false);
    return o->preconditioned ? 16 : 11;
}

void PER_ISA(install_pipelined)(struct kernels *table)
{
    table->pipe_first = pipe_first;
    table->pipe_second = pipe_second;
}
