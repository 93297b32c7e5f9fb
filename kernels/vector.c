/* Unfused vector operations, for everything outside the iteration's sweeps. */
#include "kernels/simd.h"

INLINE vec add_product(bool squared, vec a, vec b, vec sum)
{
    return squared ? madd(a * b, a * b, sum) : madd(a, b, sum);
}

/* Four sums run side by side, so that the loads set the pace and not the adder's latency. */
INLINE void sum_products(bool squared, size_t length, const double *a, const double *b,
                         struct lanes *sum)
{
    const size_t width = WIDTH;
    vec part[4] = {{0}};
    size_t i = 0;
    for (; i + 4 * width <= length; i += 4 * width)
        for (size_t j = 0; j < 4; j++)
            part[j] =
                add_product(squared, load(a + i + j * width), load(b + i + j * width), part[j]);
    for (; i < length; i += width)
        part[0] = add_product(squared, load(a + i), load(b + i), part[0]);
    accumulate(sum, (part[0] + part[1]) + (part[2] + part[3]));
}

static void dot(size_t length, const double *a, const double *b, struct lanes *sum)
{
    sum_products(false, length, a, b, sum);
}

static void weighted_squares(size_t length, const double *weights, const double *a,
                             struct lanes *sum)
{
    sum_products(true, length, weights, a, sum);
}

static void add_scaled(size_t length, const double *a, double factor, const double *b, double *out)
{
    for (size_t i = 0; i < length; i += WIDTH)
        store(out + i, madd(splat(factor), load(b + i), load(a + i)));
}

static void multiply(size_t length, const double *a, const double *b, double *out)
{
    for (size_t i = 0; i < length; i += WIDTH)
        store(out + i, load(a + i) * load(b + i));
}

static void add_weighted(size_t length, const float *a, const double *b, double *out)
{
    for (size_t i = 0; i < length; i += WIDTH)
        store(out + i, madd(load_floats(a + i), load(b + i), load(out + i)));
}

void PER_ISA(install_vector)(struct kernels *table)
{
    table->dot = dot;
    table->weighted_squares = weighted_squares;
    table->add_scaled = add_scaled;
    table->multiply = multiply;
    table->add_weighted = add_weighted;
}
