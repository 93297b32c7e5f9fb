/* A cache line's LANES numbers, held in as many registers as they take.
 *
 * A long chain of dependent operations on one register leaves the processor waiting. Written on
 * lines, the chains of a line's registers are interleaved, and share their constants. */
#ifndef PIPESTAB_CACHE_LINE_H
#define PIPESTAB_CACHE_LINE_H

#include "kernels/simd.h"

enum { PARTS = LANES / WIDTH };

struct line {
    vec part[PARTS];
};

#define FOR_EACH_PART(k) _Pragma("GCC unroll 4") for (ptrdiff_t k = 0; (k) < PARTS; (k)++)

INLINE struct line line_load(const double *from)
{
    struct line line;
    FOR_EACH_PART (k)
        line.part[k] = load(from + k * WIDTH);
    return line;
}

INLINE void line_store(double *to, struct line line)
{
    FOR_EACH_PART (k)
        store(to + k * WIDTH, line.part[k]);
}

INLINE struct line line_add(struct line a, struct line b)
{
    FOR_EACH_PART (k)
        a.part[k] += b.part[k];
    return a;
}

INLINE struct line line_scale(vec a, struct line b)
{
    FOR_EACH_PART (k)
        b.part[k] *= a;
    return b;
}

/* a b + c */
INLINE struct line line_madd(vec a, struct line b, struct line c)
{
    FOR_EACH_PART (k)
        c.part[k] = madd(a, b.part[k], c.part[k]);
    return c;
}

/* c - a b */
INLINE struct line line_nmadd(vec a, struct line b, struct line c)
{
    FOR_EACH_PART (k)
        c.part[k] = nmadd(a, b.part[k], c.part[k]);
    return c;
}

/* Adds the products of a and b to a running sum. */
INLINE vec line_dot(struct line a, struct line b, vec sum)
{
    FOR_EACH_PART (k)
        sum = madd(a.part[k], b.part[k], sum);
    return sum;
}

#endif
