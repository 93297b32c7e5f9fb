/* A stencil that yields its results one vector at a time, for use inside any loop.
 * It costs 9, 15 or 13 flops a point for 5, 9 or 7 points. */
#ifndef PIPESTAB_STENCIL_CURSOR_H
#define PIPESTAB_STENCIL_CURSOR_H

#include "kernels/simd.h"

/* Constants, for which a loop is compiled. */
struct loop_variant {
    bool fused; /* if not, the products are in memory and the rest does not apply */
    enum stencil_shape shape;
    bool backward;
};

#define FROM_MEMORY ((struct loop_variant){.fused = false})

/* Calls an inlined loop with the variant of these rows as its first argument. */
#define WITH_SHAPE(loop, shape, backward, ...)                                                     \
    ((backward) ? loop((struct loop_variant){true, shape, true}, __VA_ARGS__)                      \
                : loop((struct loop_variant){true, shape, false}, __VA_ARGS__))
#define WITH_VARIANT(loop, rows, backward, ...)                                                    \
    ((rows)->shape == STENCIL_5_POINT ? WITH_SHAPE(loop, STENCIL_5_POINT, backward, __VA_ARGS__)   \
     : (rows)->shape == STENCIL_9_POINT                                                            \
         ? WITH_SHAPE(loop, STENCIL_9_POINT, backward, __VA_ARGS__)                                \
         : WITH_SHAPE(loop, STENCIL_7_POINT, backward, __VA_ARGS__))

/* The last two vectors read from a row. */
struct row_window {
    vec behind, here;
};

struct neighbours {
    vec west, here, east;
};

INLINE struct row_window window_at(struct loop_variant variant, const double *at)
{
    return (struct row_window){load(variant.backward ? at + WIDTH : at - WIDTH), load(at)};
}

/* A register as wide as a cache line makes every shifted load a split one, at twice the cost. There
 * it pays to load each vector once and shift in registers. */
INLINE struct neighbours advance_window(struct loop_variant variant, struct row_window *window,
                                        const double *at)
{
    if (WIDTH < LANES)
        return (struct neighbours){load(at - 1), load(at), load(at + 1)};
    const vec here = window->here, next = load(variant.backward ? at - WIDTH : at + WIDTH);
    const vec low = variant.backward ? next : window->behind,
              high = variant.backward ? window->behind : next;
    *window = (struct row_window){here, next};
    return (struct neighbours){WINDOW(low, here, WIDTH - 1), here, WINDOW(here, high, 1)};
}

struct stencil_cursor {
    const struct stencil_rows *rows;
    struct stencil_weights weight;
    const double *in;
    ptrdiff_t south, north, below, above;
    ptrdiff_t tail; /* where the last LANES elements of the present row begin */
    struct row_window middle, southern, northern;
};

/* For a loop whose index i starts at `first`, and that wants the result for element i + offset. */
INLINE struct stencil_cursor cursor_begin(struct loop_variant variant,
                                          const struct stencil_rows *rows, const double *in,
                                          ptrdiff_t offset, ptrdiff_t first)
{
    const ptrdiff_t pitch = (ptrdiff_t)rows->pitch;
    struct stencil_cursor cursor = {
        rows,        rows->weight,
        in + offset, rows->south,
        rows->north, rows->below,
        rows->above, .tail = first - (first + offset) % pitch + pitch - LANES};
    if (variant.backward && cursor.tail > first)
        cursor.tail -= pitch;
    cursor.middle = window_at(variant, cursor.in + first);
    if (variant.shape == STENCIL_9_POINT) {
        cursor.southern = window_at(variant, cursor.in + first + cursor.south);
        cursor.northern = window_at(variant, cursor.in + first + cursor.north);
    }
    return cursor;
}

INLINE vec cursor_next(struct loop_variant variant, struct stencil_cursor *cursor, ptrdiff_t i)
{
    const struct stencil_weights a = cursor->weight;
    const double *at = cursor->in + i;
    const struct neighbours row = advance_window(variant, &cursor->middle, at);
    vec sum = splat(a.centre) * row.here;
    sum = madd(splat(a.west), row.west, sum);
    sum = madd(splat(a.east), row.east, sum);
    if (variant.shape == STENCIL_9_POINT) {
        const struct neighbours south =
            advance_window(variant, &cursor->southern, at + cursor->south);
        const struct neighbours north =
            advance_window(variant, &cursor->northern, at + cursor->north);
        sum = madd(splat(a.south), south.here, sum);
        sum = madd(splat(a.north), north.here, sum);
        sum = madd(splat(a.south_corner), south.west + south.east, sum);
        sum = madd(splat(a.north_corner), north.west + north.east, sum);
    } else {
        sum = madd(splat(a.south), load(at + cursor->south), sum);
        sum = madd(splat(a.north), load(at + cursor->north), sum);
    }
    if (variant.shape == STENCIL_7_POINT) {
        sum = madd(splat(a.below), load(at + cursor->below), sum);
        sum = madd(splat(a.above), load(at + cursor->above), sum);
    }

    /* Keep the padding at the end of each row zero. */
    const ptrdiff_t into_tail = i - cursor->tail;
    if (__builtin_expect((size_t)into_tail < LANES, 0)) {
        sum *= load(cursor->rows->tail_mask.part + into_tail);
        if (into_tail == (variant.backward ? 0 : LANES - WIDTH))
            cursor->tail +=
                variant.backward ? -(ptrdiff_t)cursor->rows->pitch : (ptrdiff_t)cursor->rows->pitch;
    }
    return sum;
}

#endif
