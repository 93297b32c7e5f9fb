/* How an update loop gets its products: from memory, or from a stencil or slices inside the loop.
 * struct strip describes both. */
#ifndef PIPESTAB_FEED_H
#define PIPESTAB_FEED_H

#include "kernels/slice_walk.h"
#include "kernels/stencil_walk.h"

#define FROM_MEMORY ((struct gait){.fused = false})

/* Calls an inlined loop with the gait that the strip asks for as its first argument. */
#define WITH_FEED(loop, strip, ...)                                                                \
    ((strip)->stencil ? WITH_GAIT(loop, (strip)->stencil, (strip)->backward, __VA_ARGS__)          \
                      : loop(FROM_MEMORY, __VA_ARGS__))

struct feed {
    struct gait gait;
    struct strip at;
    struct walk fresh, stale;
};

/* Also tells the compiler the strip's direction, where the gait knows it. */
INLINE struct feed feed_begin(struct gait gait, struct strip at)
{
    struct feed it = {.gait = gait, .at = at};
    if (gait.fused) {
        it.at.backward = gait.backward;
        const ptrdiff_t first = first_place(it.at);
        it.fresh = walk_begin(gait, at.stencil, at.fresh_in, 0, first);
        it.stale = walk_begin(gait, at.stencil, at.stale_in, at.ahead, first);
    }
    return it;
}

INLINE bool feed_leads(const struct feed *it)
{
    return it->gait.fused && it->at.ahead != 0;
}

INLINE vec feed_fresh(struct feed *it, ptrdiff_t i)
{
    if (!it->gait.fused && !it->at.slices)
        return load(it->at.fresh + (i - it->at.begin));
    const vec value = it->gait.fused
                          ? walk_next(it->gait, &it->fresh, i)
                          : slice_product(*it->at.slices, it->at.fresh_in, i, it->at.backward);
    if (it->at.fresh_out)
        store(it->at.fresh_out + i, value);
    return value;
}

/* Call it first: the fresh product may be stored over this one, and the update over its input. */
INLINE vec feed_stale(struct feed *it, ptrdiff_t i)
{
    if (feed_leads(it))
        store(it->at.stale_out + (i - it->at.begin), walk_next(it->gait, &it->stale, i));
    return load(it->at.stale + (i - it->at.begin));
}

/* A loop with two stencils is too long for the processor to look far enough ahead by itself. Such
 * loops run when the vectors are out of cache; in cache, prefetching only costs. */
enum { PREFETCH_PLACES = 128 };

INLINE void feed_prefetch(const struct feed *it, ptrdiff_t i, const double *const *streams,
                          size_t count)
{
    if (!feed_leads(it))
        return;
    i += it->gait.backward ? -PREFETCH_PLACES : PREFETCH_PLACES;
    const ptrdiff_t leading_edge = it->gait.shape == STENCIL_7_POINT
                                       ? (it->gait.backward ? it->fresh.below : it->fresh.above)
                                       : (it->gait.backward ? it->fresh.south : it->fresh.north);
    __builtin_prefetch(it->fresh.in + leading_edge + i);
    __builtin_prefetch(it->stale.in + leading_edge + i);
#pragma GCC unroll 8
    for (size_t s = 0; s < count; s++)
        __builtin_prefetch(streams[s] + i);
}
#define FEED_PREFETCH(feed, i, ...)                                                                \
    feed_prefetch(feed, i, (const double *[]){__VA_ARGS__},                                        \
                  sizeof((const double *[]){__VA_ARGS__}) / sizeof(double *))

#endif
