/* The vector type that kernels are written in. Its width follows the compiler's target.
 *
 * The build turns contraction off, so madd and nmadd are the only fused operations, and two
 * kernels that spell a formula alike give the same bits. */
#ifndef PIPESTAB_SIMD_H
#define PIPESTAB_SIMD_H

#include "kernels/kernels.h"

#if defined(__AVX512F__)
#include <immintrin.h>
#define WIDTH 8
#elif defined(__AVX2__) && defined(__FMA__)
#include <immintrin.h>
#define WIDTH 4
#elif defined(WITH_NEON)
#include <arm_neon.h>
#define WIDTH 2
#else
#define WIDTH 2
#endif

#define INLINE static inline __attribute__((always_inline))

typedef double vec __attribute__((vector_size(WIDTH * 8), aligned(8)));

INLINE vec load(const double *from)
{
    return *(const vec *)from;
}

/* Single-precision numbers, widened. */
INLINE vec load_floats(const float *from)
{
#if WIDTH == 8
    return _mm512_cvtps_pd(_mm256_loadu_ps(from));
#elif WIDTH == 4
    return _mm256_cvtps_pd(_mm_loadu_ps(from));
#else
    return (vec){from[0], from[1]};
#endif
}

INLINE void store(double *to, vec value)
{
    *(vec *)to = value;
}

INLINE vec splat(double value)
{
    return value - (vec){0};
}

/* a b + c */
INLINE vec madd(vec a, vec b, vec c)
{
#if WIDTH == 8
    return _mm512_fmadd_pd(a, b, c);
#elif WIDTH == 4
    return _mm256_fmadd_pd(a, b, c);
#elif defined(WITH_NEON)
    return vfmaq_f64(c, a, b);
#else
    return a * b + c;
#endif
}

/* c - a b */
INLINE vec nmadd(vec a, vec b, vec c)
{
#if WIDTH == 8
    return _mm512_fnmadd_pd(a, b, c);
#elif WIDTH == 4
    return _mm256_fnmadd_pd(a, b, c);
#elif defined(WITH_NEON)
    return vfmsq_f64(c, a, b);
#else
    return c - a * b;
#endif
}

INLINE double scalar_madd(double a, double b, double c)
{
#if WIDTH > 2 || defined(WITH_NEON)
    return __builtin_fma(a, b, c);
#else
    return a * b + c;
#endif
}

INLINE void accumulate(struct lanes *sum, vec value)
{
    store(sum->part, load(sum->part) + value);
}

/* WIDTH lanes of the concatenation (low, high), from lane `first`, which must be a constant. */
#if WIDTH == 8
#define LANE_RUN(i) (i), (i) + 1, (i) + 2, (i) + 3, (i) + 4, (i) + 5, (i) + 6, (i) + 7
#elif WIDTH == 4
#define LANE_RUN(i) (i), (i) + 1, (i) + 2, (i) + 3
#else
#define LANE_RUN(i) (i), (i) + 1
#endif
#ifdef __clang__
#define SHUFFLE(low, high, ...) __builtin_shufflevector(low, high, __VA_ARGS__)
#else
typedef int64_t lane_indices __attribute__((vector_size(WIDTH * 8)));
#define SHUFFLE(low, high, ...) __builtin_shuffle(low, high, (lane_indices){__VA_ARGS__})
#endif
#define WINDOW(low, high, first) SHUFFLE(low, high, LANE_RUN(first))

INLINE ptrdiff_t first_element(struct segment at)
{
    return (ptrdiff_t)(at.backward ? at.begin + at.length - WIDTH : at.begin);
}

/* Walks i over a segment's elements, in the segment's direction. */
#define FOR_EACH_VECTOR(i, segment)                                                                \
    for (ptrdiff_t i = first_element(segment), step_ = (segment).backward ? -WIDTH : WIDTH,        \
                   stop_ = (i) + step_ * (ptrdiff_t)((segment).length / WIDTH);                    \
         (i) != stop_; (i) += step_)

/* Calls an inlined loop with two flags as constants after its other arguments, so that each case is
 * compiled on its own. */
#define WITH_FLAGS(loop, first, second, ...)                                                       \
    ((first) ? ((second) ? loop(__VA_ARGS__, true, true) : loop(__VA_ARGS__, true, false))         \
             : ((second) ? loop(__VA_ARGS__, false, true) : loop(__VA_ARGS__, false, false)))

#endif
