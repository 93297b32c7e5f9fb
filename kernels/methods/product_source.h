/* How an update loop gets its products: from memory, or from a stencil or sell inside the loop.
 * struct segment describes both. */
#ifndef PIPESTAB_PRODUCT_SOURCE_H
#define PIPESTAB_PRODUCT_SOURCE_H

#include "kernels/sell_product.h"
#include "kernels/stencil_cursor.h"

/* Calls an inlined loop with the variant that the segment asks for as its first argument. */
#define WITH_SOURCE(loop, segment, ...)                                                            \
    ((segment)->stencil ? WITH_VARIANT(loop, (segment)->stencil, (segment)->backward, __VA_ARGS__) \
                        : loop(FROM_MEMORY, __VA_ARGS__))

struct product_source {
    struct loop_variant variant;
    struct segment at;
    struct stencil_cursor current, previous;
};

/* Also tells the compiler the segment's direction, where the variant knows it. */
INLINE struct product_source source_begin(struct loop_variant variant, struct segment at)
{
    struct product_source source = {.variant = variant, .at = at};
    if (variant.fused) {
        source.at.backward = variant.backward;
        const ptrdiff_t first = first_element(source.at);
        source.current = cursor_begin(variant, at.stencil, at.current_in, 0, first);
        source.previous = cursor_begin(variant, at.stencil, at.previous_in, at.ahead, first);
    }
    return source;
}

INLINE bool source_runs_ahead(const struct product_source *source)
{
    return source->variant.fused && source->at.ahead != 0;
}

INLINE vec current_product(struct product_source *source, ptrdiff_t i)
{
    if (!source->variant.fused && !source->at.sell)
        return load(source->at.current + (i - source->at.begin));
    const vec value = source->variant.fused ? cursor_next(source->variant, &source->current, i)
                                            : sell_product(*source->at.sell, source->at.current_in,
                                                           i, source->at.backward);
    if (source->at.current_out)
        store(source->at.current_out + i, value);
    return value;
}

/* Call it first: the current product may be stored over this one, and the update over its input. */
INLINE vec previous_product(struct product_source *source, ptrdiff_t i)
{
    if (source_runs_ahead(source))
        store(source->at.previous_out + (i - source->at.begin),
              cursor_next(source->variant, &source->previous, i));
    return load(source->at.previous + (i - source->at.begin));
}

/* A loop with two stencils is too long for the processor to look far enough ahead by itself. Such
 * loops run when the vectors are out of cache; in cache, prefetching only costs. */
enum { PREFETCH_ELEMENTS = 128 };

INLINE void source_prefetch(const struct product_source *source, ptrdiff_t i,
                            const double *const *streams, size_t count)
{
    if (!source_runs_ahead(source))
        return;
    i += source->variant.backward ? -PREFETCH_ELEMENTS : PREFETCH_ELEMENTS;
    const ptrdiff_t leading_edge =
        source->variant.shape == STENCIL_7_POINT
            ? (source->variant.backward ? source->current.below : source->current.above)
            : (source->variant.backward ? source->current.south : source->current.north);
    __builtin_prefetch(source->current.in + leading_edge + i);
    __builtin_prefetch(source->previous.in + leading_edge + i);
#pragma GCC unroll 8
    for (size_t s = 0; s < count; s++)
        __builtin_prefetch(streams[s] + i);
}
#define SOURCE_PREFETCH(source, i, ...)                                                            \
    source_prefetch(source, i, (const double *[]){__VA_ARGS__},                                    \
                    sizeof((const double *[]){__VA_ARGS__}) / sizeof(double *))

#endif
