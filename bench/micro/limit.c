#include "bench/micro/limit.h"

#include "kernels/simd.h"

#include <stdlib.h>

/* The factor is zero at run time, so the data stays as it is and the compiler cannot know. */
static volatile double unknown_zero;

INLINE void stream_loop(struct streams streams, struct segment at, int written, int read_only)
{
    const vec factor = splat(unknown_zero);
    vec total = {0};
    FOR_EACH_VECTOR (i, at) {
        vec sum = splat(1);
#pragma GCC unroll 16
        for (int s = 0; s < read_only; s++)
            sum += load(streams.vector[written + s] + i);
#pragma GCC unroll 16
        for (int s = 0; s < written; s++)
            store(streams.vector[s] + i, madd(factor, sum, load(streams.vector[s] + i)));
        if (written == 0)
            total += sum;
    }
    accumulate(at.sums + SUM_SCRATCH_A, total);
}

/* Unrolled, these loops compile one stream_loop for each pair of counts. */
static void stream(const struct streams *streams, const struct segment *segment)
{
#pragma GCC unroll 16
    for (int written = 0; written <= MAX_STREAMS; written++)
#pragma GCC unroll 16
        for (int read_only = 0; read_only <= MAX_STREAMS; read_only++)
            if (written == streams->written && written + read_only == streams->count) {
                stream_loop(*streams, *segment, written, read_only);
                return;
            }
    abort(); /* doing nothing would pass for a very high limit */
}

static double multiply_add(long rounds)
{
    enum { CHAINS = 12 };
    const vec factor = splat(unknown_zero);
    vec chain[CHAINS];
    for (int c = 0; c < CHAINS; c++)
        chain[c] = splat(unknown_zero);
    for (long round = 0; round < rounds; round++)
#pragma GCC unroll 12
        for (int c = 0; c < CHAINS; c++)
            chain[c] = madd(factor, chain[c], factor);
    double flops = 2.0 * CHAINS * WIDTH * (double)rounds;
    for (int c = 0; c < CHAINS; c++)
        for (int lane = 0; lane < WIDTH; lane++)
            flops += chain[c][lane]; /* zero, but it keeps the loop alive */
    return flops;
}

const struct limit_kernels PER_ISA(limit) = {stream, multiply_add};
