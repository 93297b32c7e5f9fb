/* A stencil that yields its results one vector at a time, for use inside any loop.
 * It costs 9, 15 or 13 flops a point for 5, 9 or 7 points. */
#ifndef PIPESTAB_STENCIL_WALK_H
#define PIPESTAB_STENCIL_WALK_H

#include "kernels/simd.h"

/* Constants, for which a loop is compiled. */
struct gait {
    bool fused; /* if not, the products are in memory and the rest does not apply */
    enum stencil_shape shape;
    bool backward;
};

/* Calls an inlined loop with the gait of these rows as its first argument. */
#define WITH_SHAPE(loop, shape, backward, ...)                                                     \
    ((backward) ? loop((struct gait){true, shape, true}, __VA_ARGS__)                              \
                : loop((struct gait){true, shape, false}, __VA_ARGS__))
#define WITH_GAIT(loop, rows, backward, ...)                                                       \
    ((rows)->shape == STENCIL_5_POINT ? WITH_SHAPE(loop, STENCIL_5_POINT, backward, __VA_ARGS__)   \
     : (rows)->shape == STENCIL_9_POINT                                                            \
         ? WITH_SHAPE(loop, STENCIL_9_POINT, backward, __VA_ARGS__)                                \
         : WITH_SHAPE(loop, STENCIL_7_POINT, backward, __VA_ARGS__))

/* The last two vectors read from a row. */
struct trail {
    vec behind, here;
};

struct neighbours {
    vec west, here, east;
};

INLINE struct trail trail_at(struct gait gait, const double *at)
{
    return (struct trail){load(gait.backward ? at + WIDTH : at - WIDTH), load(at)};
}

/* A register as wide as a cache line makes every shifted load a split one, at twice the cost. There
 * it pays to load each vector once and shift in registers. */
INLINE struct neighbours step_along(struct gait gait, struct trail *trail, const double *at)
{
    if (WIDTH < LANES)
        return (struct neighbours){load(at - 1), load(at), load(at + 1)};
    const vec here = trail->here, next = load(gait.backward ? at - WIDTH : at + WIDTH);
    const vec low = gait.backward ? next : trail->behind,
              high = gait.backward ? trail->behind : next;
    *trail = (struct trail){here, next};
    return (struct neighbours){WINDOW(low, here, WIDTH - 1), here, WINDOW(here, high, 1)};
}

struct walk {
    const struct stencil_rows *rows;
    struct stencil_weights weight;
    const double *in;
    ptrdiff_t south, north, below, above;
    ptrdiff_t tail; /* where the last LANES places of the present row begin */
    struct trail middle, southern, northern;
};

/* For a loop whose index i starts at `first`, and that wants the result for place i + offset. */
INLINE struct walk walk_begin(struct gait gait, const struct stencil_rows *rows, const double *in,
                              ptrdiff_t offset, ptrdiff_t first)
{
    const ptrdiff_t pitch = (ptrdiff_t)rows->pitch;
    struct walk it = {rows,        rows->weight,
                      in + offset, rows->south,
                      rows->north, rows->below,
                      rows->above, .tail = first - (first + offset) % pitch + pitch - LANES};
    if (gait.backward && it.tail > first)
        it.tail -= pitch;
    it.middle = trail_at(gait, it.in + first);
    if (gait.shape == STENCIL_9_POINT) {
        it.southern = trail_at(gait, it.in + first + it.south);
        it.northern = trail_at(gait, it.in + first + it.north);
    }
    return it;
}

INLINE vec walk_next(struct gait gait, struct walk *it, ptrdiff_t i)
{
    const struct stencil_weights a = it->weight;
    const double *at = it->in + i;
    const struct neighbours row = step_along(gait, &it->middle, at);
    vec sum = splat(a.centre) * row.here;
    sum = madd(splat(a.west), row.west, sum);
    sum = madd(splat(a.east), row.east, sum);
    if (gait.shape == STENCIL_9_POINT) {
        const struct neighbours south = step_along(gait, &it->southern, at + it->south);
        const struct neighbours north = step_along(gait, &it->northern, at + it->north);
        sum = madd(splat(a.south), south.here, sum);
        sum = madd(splat(a.north), north.here, sum);
        sum = madd(splat(a.south_corner), south.west + south.east, sum);
        sum = madd(splat(a.north_corner), north.west + north.east, sum);
    } else {
        sum = madd(splat(a.south), load(at + it->south), sum);
        sum = madd(splat(a.north), load(at + it->north), sum);
    }
    if (gait.shape == STENCIL_7_POINT) {
        sum = madd(splat(a.below), load(at + it->below), sum);
        sum = madd(splat(a.above), load(at + it->above), sum);
    }

    /* Keep the padding at the end of each row zero. */
    const ptrdiff_t into_tail = i - it->tail;
    if (__builtin_expect((size_t)into_tail < LANES, 0)) {
        sum *= load(it->rows->keep.part + into_tail);
        if (into_tail == (gait.backward ? 0 : LANES - WIDTH))
            it->tail += gait.backward ? -(ptrdiff_t)it->rows->pitch : (ptrdiff_t)it->rows->pitch;
    }
    return sum;
}

#endif
