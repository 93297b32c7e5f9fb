/* The 18 AXPYs of pipelined BiCGStab with early dots, in the four stages of its two sweeps. */
#include "kernels/methods/early.h"

#include "kernels/methods/row_stencil.h"
#include "kernels/sell_product.h"

#define WITH_PRODUCT(loop, visit, ...)                                                             \
    ((visit)->stencil ? WITH_ROW_VARIANT(loop, (visit)->stencil, __VA_ARGS__)                      \
                      : loop(FROM_MEMORY, __VA_ARGS__))

#define FOR_EACH_LINE(i, unit)                                                                     \
    for (ptrdiff_t i = 0, end_ = (ptrdiff_t)(unit)->length; (i) < end_; (i) += LANES)

/* Only the first stage of each sweep finds its vectors in memory. To keep the memory busy all the
 * time, both of a sweep's stages prefetch some of them, on the rows that come next. */
INLINE void fetch_ahead(bool prefetches, ptrdiff_t i, const double *a, const double *b)
{
    if (!prefetches)
        return;
    __builtin_prefetch(a + i, 0, 2);
    if (b)
        __builtin_prefetch(b + i, 0, 2);
}

/* The product of A with the vector `in`, on one unit. For a stencil or a SELL matrix the loop
 * computes it, and otherwise reads it from `out`. */
struct unit_product {
    const struct stencil_rows *stencil;
    struct stencil_weights weight;
    struct row_neighbourhood around;
    const struct sell_matrix *sell;
    const double *in;
    double *out; /* This is NULL if a stencil's product is not stored. */
    ptrdiff_t begin, last_line;
};

INLINE struct unit_product product_of(struct loop_variant variant, const struct visit *visit,
                                      const double *in)
{
    struct unit_product product = {visit->stencil, .sell = visit->sell, .in = in};
    if (variant.fused) {
        product.weight = visit->stencil->weight;
        product.last_line = (ptrdiff_t)visit->stencil->pitch - LANES;
    }
    return product;
}

INLINE void begin_unit(struct loop_variant variant, struct unit_product *product,
                       const struct unit *unit, int layer, double *out)
{
    product->out = out;
    product->begin = (ptrdiff_t)unit->begin;
    if (variant.fused)
        product->around = around_row(variant, unit, layer, product->in, IN_VECTOR);
}

INLINE struct line product_line(struct loop_variant variant, struct unit_product *product,
                                ptrdiff_t i)
{
    struct line value, own;
    if (variant.fused) {
        value = row_stencil(variant, product->weight, &product->around, i,
                            line_load(product->around.behind + i),
                            line_load(product->around.ahead + i), &own);
        if (__builtin_expect(i == product->last_line, 0))
            value = without_padding(product->stencil, value);
    } else if (product->sell) {
        FOR_EACH_PART (k)
            value.part[k] =
                sell_product(*product->sell, product->in, product->begin + i + k * WIDTH, false);
    } else {
        return line_load(product->out + i);
    }
    if (product->out)
        line_store(product->out + i, value);
    return value;
}

/* Where t is kept between the first stage and the step. The unit's scratch, which holds v, is a
 * part of the vector v. */
INLINE double *t_of(const struct operands *o, const struct visit *visit, const struct unit *unit)
{
    return o->t + (visit->stores_products ? (ptrdiff_t)unit->begin : unit->scratch - o->v);
}

/* t = A m again, unless it was stored.   z = t + beta z,   s = w + beta s,   l = m + beta l,
 * and the dots of r0 with w, s, z and t. */
INLINE void z_loop(struct loop_variant variant, struct operands o, const struct visit *visit,
                   bool preconditioned)
{
    const bool prefetches = variant.fused && visit->prefetches;
    struct unit_product product = product_of(variant, visit, o.m);
    const vec beta = splat(o.beta);
    vec sum[R0_V] = {{0}};
    product.sell = NULL;        /* A stored matrix's t is always in memory. */
    const double *beyond = o.w; /* The stencil reaches w one layer before the other vectors. */
    if (variant.fused) {
        const ptrdiff_t layer =
            variant.shape == STENCIL_7_POINT ? visit->stencil->above : visit->stencil->north;
        beyond += visit->ahead < 0 ? -layer : layer;
    }
    for (int k = 0; k < visit->count; k++) {
        const struct unit *unit = visited_unit(visit, k);
        const size_t at = unit->begin;
        const ptrdiff_t far = (ptrdiff_t)at + visit->ahead;
        begin_unit(variant, &product, unit, visit->layer, t_of(&o, visit, unit));
        FOR_EACH_LINE (i, unit) {
            const struct line t = product_line(variant, &product, i), w = line_load(o.w + at + i),
                              r0 = line_load(o.r0 + at + i);
            const struct line z = line_madd(beta, line_load(o.z + at + i), t),
                              s = line_madd(beta, line_load(o.s + at + i), w);
            fetch_ahead(prefetches, far + i, beyond, o.z);
            line_store(o.z + at + i, z);
            line_store(o.s + at + i, s);
            if (preconditioned)
                line_store(o.l + at + i,
                           line_madd(beta, line_load(o.l + at + i), line_load(o.m + at + i)));
            sum[R0_W] = line_dot(r0, w, sum[R0_W]);
            sum[R0_S] = line_dot(r0, s, sum[R0_S]);
            sum[R0_Z] = line_dot(r0, z, sum[R0_Z]);
            sum[R0_T] = line_dot(r0, t, sum[R0_T]);
        }
    }
#pragma GCC unroll 4
    for (int k = 0; k < R0_V; k++)
        accumulate(visit->sums + k, sum[k]);
}

static int early_z(const struct operands *o, const struct visit *visit)
{
    if (o->preconditioned)
        z_loop(FROM_MEMORY, *o, visit, true);
    else if (visit->stores_products)
        z_loop(FROM_MEMORY, *o, visit, false);
    else
        WITH_ROW_VARIANT(z_loop, visit->stencil, *o, visit, false);
    return (o->preconditioned ? 10 : 6) + visit->stores_products;
}

/* v = A n, and (r0, v). */
INLINE void v_loop(struct loop_variant variant, struct operands o, const struct visit *visit)
{
    const bool prefetches = variant.fused && visit->prefetches;
    struct unit_product product = product_of(variant, visit, o.n);
    vec sum[PARTS] = {{0}};
    for (int k = 0; k < visit->count; k++) {
        const struct unit *unit = visited_unit(visit, k);
        const double *r0 = o.r0 + unit->begin;
        const ptrdiff_t far = (ptrdiff_t)unit->begin + visit->ahead;
        begin_unit(variant, &product, unit, visit->layer, unit->scratch);
        FOR_EACH_LINE (i, unit) {
            const struct line v = product_line(variant, &product, i);
            fetch_ahead(prefetches, far + i, o.s, o.r0);
            FOR_EACH_PART (part)
                sum[part] = madd(load(r0 + i + part * WIDTH), v.part[part], sum[part]);
        }
    }
    FOR_EACH_PART (part)
        accumulate(visit->sums + R0_V, sum[part]);
}

static int early_v(const struct operands *o, const struct visit *visit)
{
    WITH_PRODUCT(v_loop, visit, *o, visit);
    return 0;
}

/*   q = r - alpha s      r = q - omega y                    s = s - omega z
 *   y = w - alpha z      w = y - omega (t - alpha v)        z = z - omega v
 *   u = k - alpha l      k = u - omega (m - alpha n)        l = l - omega n
 *   g = k + beta g       x = x + alpha g + omega u          g = g - omega l                      */
INLINE void step_loop(struct operands o, const struct visit *visit, bool preconditioned)
{
    const vec alpha = splat(o.alpha), beta = splat(o.beta), omega = splat(o.omega);
    vec rho = {0}, rr = {0}, rs = {0}, ss = {0}, xx = {0}, gg = {0}, kk = {0}, ll = {0}, mm = {0},
        nn = {0};
    const bool prefetches = !preconditioned && visit->stencil && visit->prefetches;
    const ptrdiff_t ahead = visit->ahead;
    for (int index = 0; index < visit->count; index++) {
        const struct unit *unit = visited_unit(visit, index);
        const double *t_in = t_of(&o, visit, unit), *v_in = unit->scratch;
        const size_t begin = unit->begin, end = begin + unit->length;
        for (size_t i = begin; i < end; i += WIDTH) {
            fetch_ahead(prefetches && i % LANES == 0, (ptrdiff_t)i + ahead, o.g, NULL);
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
            const vec z = load(o.z + i), v = load(v_in + (i - begin));
            const vec y = nmadd(alpha, z, load(o.w + i));
            const vec r = nmadd(omega, y, q), s = nmadd(omega, z, s_old);
            store(o.w + i, nmadd(omega, nmadd(alpha, v, load(t_in + (i - begin))), y));
            store(o.z + i, nmadd(omega, v, z));
            store(o.r + i, r);
            store(o.s + i, s);
            rho = madd(load(o.r0 + i), r, rho);
            rr = madd(r, r, rr);
            rs = madd(r, s, rs);
            ss = madd(s, s, ss);
        }
    }
    const vec sums[] = {rho, rr, rs, ss, xx, gg, kk, ll, mm, nn};
    const int names[] = {EARLY_R0R, SUM_RR, GRAM_RS, GRAM_SS, SUM_XX,
                         SUM_GG,    SUM_KK, SUM_LL,  SUM_MM,  SUM_NN};
    const int count = preconditioned ? 10 : 6;
#pragma GCC unroll 10
    for (int k = 0; k < count; k++)
        accumulate(visit->sums + names[k], sums[k]);
}

static int early_step(const struct operands *o, const struct visit *visit)
{
    if (o->preconditioned)
        step_loop(*o, visit, true);
    else
        step_loop(*o, visit, false);
    return o->preconditioned ? 9 : 7;
}

/* t = A m, and the rest of the Gram matrix. */
INLINE void t_loop(struct loop_variant variant, struct operands o, const struct visit *visit)
{
    enum { ENTRIES = 12 };
    const int names[ENTRIES] = {GRAM_RW, GRAM_RT, GRAM_WW, GRAM_WT, GRAM_TT, GRAM_RZ,
                                GRAM_WZ, GRAM_TZ, GRAM_ZZ, GRAM_WS, GRAM_TS, GRAM_SZ};
    const bool prefetches = variant.fused && visit->prefetches;
    struct unit_product product = product_of(variant, visit, o.m);
    vec sum[ENTRIES] = {{0}};
    for (int k = 0; k < visit->count; k++) {
        const struct unit *unit = visited_unit(visit, k);
        const ptrdiff_t far = (ptrdiff_t)unit->begin + visit->ahead;
        const size_t begin = unit->begin;
        begin_unit(variant, &product, unit, visit->layer,
                   variant.fused && !visit->stores_products ? NULL : o.t + begin);
        FOR_EACH_LINE (i, unit) {
            const struct line t_line = product_line(variant, &product, i);
            fetch_ahead(prefetches, far + i, o.x, o.r);
            FOR_EACH_PART (part) {
                const size_t at = begin + (size_t)(i + part * WIDTH);
                const vec t = t_line.part[part], w = load(o.w + at), r = load(o.r + at),
                          s = load(o.s + at), z = load(o.z + at);
                const vec left[] = {r, r, w, w, t, r, w, t, z, w, t, s},
                          right[] = {w, t, w, t, t, z, z, z, z, s, s, z};
#pragma GCC unroll 12
                for (int e = 0; e < ENTRIES; e++)
                    sum[e] = madd(left[e], right[e], sum[e]);
            }
        }
    }
#pragma GCC unroll 12
    for (int e = 0; e < ENTRIES; e++)
        accumulate(visit->sums + names[e], sum[e]);
}

static int early_t(const struct operands *o, const struct visit *visit)
{
    WITH_PRODUCT(t_loop, visit, *o, visit);
    return visit->stores_products;
}

void PER_ISA(install_early)(struct kernels *table)
{
    table->early_z = early_z;
    table->early_v = early_v;
    table->early_step = early_step;
    table->early_t = early_t;
}
