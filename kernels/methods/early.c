/* The 18 AXPYs of pipelined BiCGStab with early dots. Each of its two sweeps has an update that
 * makes a product's input, and then an update that is fused with that product. */
#include "kernels/methods/early.h"
#include "kernels/methods/product_source.h"

/* Each loop finds most of its data in the cache, so it fetches some of a later loop's meanwhile.
 * That keeps the memory busy throughout the sweep. */
INLINE void fetch_ahead(struct segment at, ptrdiff_t i, const double *a, const double *b,
                        const double *c)
{
    if (at.ahead == 0 || i % LANES != 0)
        return;
    __builtin_prefetch(a + at.ahead + i, 0, 2);
    __builtin_prefetch(b + at.ahead + i, 0, 2);
    if (c)
        __builtin_prefetch(c + at.ahead + i, 0, 2);
}

/* z = t + beta z */
static int early_z(const struct operands *o, const struct segment *at)
{
    const vec beta = splat(o->beta);
    double *z = o->z, *t = o->t;
    FOR_EACH_VECTOR (i, *at)
        store(z + i, madd(beta, load(z + i), load(t + i)));
    return 3;
}

/* current = v.   s = w + beta s,   l = m + beta l,   and the dots of r0 */
INLINE void v_loop(struct loop_variant variant, struct operands o, struct segment at,
                   bool preconditioned)
{
    struct product_source source = source_begin(variant, at);
    const vec beta = splat(o.beta);
    vec sum[SHADOW_DOTS] = {{0}};
    FOR_EACH_VECTOR (i, source.at) {
        const vec v = current_product(&source, i), r0 = load(o.r0 + i), w = load(o.w + i);
        const vec s = madd(beta, load(o.s + i), w);
        fetch_ahead(at, i, o.x, o.r, o.g);
        store(o.s + i, s);
        if (preconditioned)
            store(o.l + i, madd(beta, load(o.l + i), load(o.m + i)));
        sum[R0_W] = madd(r0, w, sum[R0_W]);
        sum[R0_S] = madd(r0, s, sum[R0_S]);
        sum[R0_Z] = madd(r0, load(o.z + i), sum[R0_Z]);
        sum[R0_T] = madd(r0, load(o.t + i), sum[R0_T]);
        sum[R0_V] = madd(r0, v, sum[R0_V]);
    }
#pragma GCC unroll 5
    for (int k = 0; k < SHADOW_DOTS; k++)
        accumulate(at.sums + k, sum[k]);
}

static int early_v(const struct operands *o, const struct segment *at)
{
    if (o->preconditioned)
        v_loop(FROM_MEMORY, *o, *at, true);
    else
        WITH_SOURCE(v_loop, at, *o, *at, false);
    return o->preconditioned ? 8 : 4;
}

/* previous = v.
 *
 *   q = r - alpha s      r = q - omega y                    s = s - omega z
 *   y = w - alpha z      w = y - omega (t - alpha v)        z = z - omega v
 *   u = k - alpha l      k = u - omega (m - alpha n)        l = l - omega n
 *   g = k + beta g       x = x + alpha g + omega u          g = g - omega l                      */
INLINE void step_loop(struct operands o, struct segment at, bool preconditioned, bool backward)
{
    const vec alpha = splat(o.alpha), beta = splat(o.beta), omega = splat(o.omega);
    vec rho = {0}, rr = {0}, rs = {0}, ss = {0}, xx = {0}, gg = {0}, kk = {0}, ll = {0}, mm = {0},
        nn = {0};
    at.backward = backward;
    FOR_EACH_VECTOR (i, at) {
        fetch_ahead(at, i, o.t, o.z, NULL);
        const vec r_old = load(o.r + i), s_old = load(o.s + i);
        const vec q = nmadd(alpha, s_old, r_old);
        const vec k = preconditioned ? load(o.k + i) : r_old,
                  l = preconditioned ? load(o.l + i) : s_old;
        const vec u = preconditioned ? nmadd(alpha, l, k) : q;
        const vec g = madd(beta, load(o.g + i), k);
        const vec x = madd(omega, u, madd(alpha, g, load(o.x + i)));
        store(o.x + i, x);
        store(o.g + i, nmadd(omega, l, g));
        xx = madd(x, x, xx);
        gg = madd(g, g, gg);
        if (preconditioned) {
            const vec m = load(o.m + i), n = load(o.n + i);
            store(o.k + i, nmadd(omega, nmadd(alpha, n, m), u));
            store(o.l + i, nmadd(omega, n, l));
            kk = madd(k, k, kk);
            ll = madd(l, l, ll);
            mm = madd(m, m, mm);
            nn = madd(n, n, nn);
        }
        const vec z = load(o.z + i), v = load(at.previous + (i - at.begin));
        const vec y = nmadd(alpha, z, load(o.w + i));
        const vec r = nmadd(omega, y, q), s = nmadd(omega, z, s_old);
        store(o.w + i, nmadd(omega, nmadd(alpha, v, load(o.t + i)), y));
        store(o.z + i, nmadd(omega, v, z));
        store(o.r + i, r);
        store(o.s + i, s);
        rho = madd(load(o.r0 + i), r, rho);
        rr = madd(r, r, rr);
        rs = madd(r, s, rs);
        ss = madd(s, s, ss);
    }
    const vec sums[] = {rho, rr, rs, ss, xx, gg, kk, ll, mm, nn};
    const int names[] = {SUM_RHO, SUM_RR, GRAM_RS, GRAM_SS, SUM_XX,
                         SUM_GG,  SUM_KK, SUM_LL,  SUM_MM,  SUM_NN};
    const int count = preconditioned ? 10 : 6;
#pragma GCC unroll 10
    for (int k = 0; k < count; k++)
        accumulate(at.sums + names[k], sums[k]);
}

static int early_step(const struct operands *o, const struct segment *at)
{
    WITH_FLAGS(step_loop, o->preconditioned, at->backward, *o, *at);
    return o->preconditioned ? 9 : 7;
}

/* current = t, and the rest of the Gram matrix. */
INLINE void t_loop(struct loop_variant variant, struct operands o, struct segment at)
{
    enum { ENTRIES = 12 };
    const int names[ENTRIES] = {GRAM_RW, GRAM_RT, GRAM_RZ, GRAM_WW, GRAM_WT, GRAM_WS,
                                GRAM_WZ, GRAM_TT, GRAM_TS, GRAM_TZ, GRAM_SZ, GRAM_ZZ};
    struct product_source source = source_begin(variant, at);
    vec sum[ENTRIES] = {{0}};
    FOR_EACH_VECTOR (i, source.at) {
        fetch_ahead(at, i, o.w, o.s, o.r0);
        const vec t = current_product(&source, i), w = load(o.w + i);
        const vec r = load(o.r + i), s = load(o.s + i), z = load(o.z + i);
        const vec left[] = {r, r, r, w, w, w, w, t, t, t, s, z},
                  right[] = {w, t, z, w, t, s, z, t, s, z, z, z};
#pragma GCC unroll 12
        for (int k = 0; k < ENTRIES; k++)
            sum[k] = madd(left[k], right[k], sum[k]);
    }
#pragma GCC unroll 12
    for (int k = 0; k < ENTRIES; k++)
        accumulate(at.sums + names[k], sum[k]);
}

static int early_t(const struct operands *o, const struct segment *at)
{
    WITH_SOURCE(t_loop, at, *o, *at);
    return 1;
}

void PER_ISA(install_early)(struct kernels *table)
{
    table->early_z = early_z;
    table->early_v = early_v;
    table->early_step = early_step;
    table->early_t = early_t;
}
