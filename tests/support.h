/* What the C tests share: cmocka, seeded random numbers, and a comparison of vectors. */
#ifndef PIPESTAB_TEST_SUPPORT_H
#define PIPESTAB_TEST_SUPPORT_H

#include "app/base/pool.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <math.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#define COUNT(array) (sizeof(array) / sizeof *(array))
#define TEST(name) static void name(__attribute__((unused)) void **state)

/* Memory for the test at hand, which releases it. */
static struct pool test_pool __attribute__((unused));

static inline void *zeros(size_t count, size_t size)
{
    void *memory = pool_alloc(&test_pool, count, size);
    assert_non_null(memory);
    return memory;
}

static inline uint64_t random_bits(uint64_t *seed)
{
    *seed = *seed * 6364136223846793005U + 1442695040888963407U;
    return (*seed >> 32) | (*seed * 0x9e3779b97f4a7c15U >> 32 << 32);
}

static inline size_t random_below(uint64_t *seed, size_t limit)
{
    return limit > 1 ? (size_t)(random_bits(seed) % limit) : 0;
}

/* In [-1, 1). */
static inline double random_real(uint64_t *seed)
{
    return (double)(random_bits(seed) >> 11) * 0x1p-52 - 1;
}

/* Fails on NaN too. */
static inline void assert_near(double got, double expected, double tolerance, const char *what)
{
    if (!(fabs(got - expected) <= tolerance))
        fail_msg("%s: got %.17g, expected %.17g within %g", what, got, expected, tolerance);
}

#endif
