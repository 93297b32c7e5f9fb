/* A stored matrix that yields its results one vector at a time, for use inside any loop. Each row
 * is summed in the order of its entries, so its bits do not depend on its chunk. */
#ifndef PIPESTAB_SELL_PRODUCT_H
#define PIPESTAB_SELL_PRODUCT_H

#include "kernels/simd.h"

#if WIDTH == 8
#define GATHER(from, at)                                                                           \
    {                                                                                              \
        (from)[(at)[0]], (from)[(at)[1]], (from)[(at)[2]], (from)[(at)[3]], (from)[(at)[4]],       \
            (from)[(at)[5]], (from)[(at)[6]], (from)[(at)[7]]                                      \
    }
#elif WIDTH == 4
#define GATHER(from, at)                                                                           \
    {                                                                                              \
        (from)[(at)[0]], (from)[(at)[1]], (from)[(at)[2]], (from)[(at)[3]]                         \
    }
#else
#define GATHER(from, at)                                                                           \
    {                                                                                              \
        (from)[(at)[0]], (from)[(at)[1]]                                                           \
    }
#endif

/* A chunk is a short loop, in which the processor cannot see far enough ahead by itself. */
enum { PREFETCH_STEPS = 48 };

/* Elements i ... of A in. */
INLINE vec sell_product(struct sell_matrix a, const double *in, ptrdiff_t i, bool backward)
{
    const struct sell_chunk *chunk = a.chunk + (size_t)i / LANES;
    const ptrdiff_t lane = WIDTH < LANES ? i & (LANES - 1) : 0;
    const ptrdiff_t ahead = backward ? -PREFETCH_STEPS : PREFETCH_STEPS;
    const struct lanes *value = a.value + chunk->first_step, *end = a.value + chunk[1].first_step;
    const int32_t *index = a.index + chunk->index_at;
    vec sum = {0};
    if (chunk->kind == CHUNK_RUNS) {
        for (; value < end; value++, index++) {
            __builtin_prefetch(value + ahead);
            sum = madd(load(value->part + lane), load(in + *index + lane), sum);
        }
    } else if (chunk->kind == CHUNK_NEAR) {
        const double *around = in + (i - lane);
        for (const int16_t *near = (const int16_t *)index + lane; value < end;
             value++, near += LANES) {
            __builtin_prefetch(value + ahead);
            __builtin_prefetch(near + ahead * LANES);
            sum = madd(load(value->part + lane), (vec)GATHER(around, near), sum);
        }
    } else {
        for (index += lane; value < end; value++, index += LANES) {
            __builtin_prefetch(value + ahead);
            __builtin_prefetch(index + ahead * LANES);
            sum = madd(load(value->part + lane), (vec)GATHER(in, index), sum);
        }
    }
    return sum;
}

#endif
