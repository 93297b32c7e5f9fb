#include "app/base/values.h"

#include <math.h>
#include <stdint.h>

void scale_values(size_t count, const double *in, int exponent, double *out)
{
    /* The factor is applied in three parts, each of which is a double whatever the exponent. */
    const double part = ldexp(1, exponent / 3), rest = ldexp(1, exponent - 2 * (exponent / 3));
    for (size_t i = 0; (exponent != 0 || in != out) && i < count; i++)
        out[i] = in[i] * part * part * rest;
}

/* The bits of absolute values are ordered as the values are, and NaN lies above them all. */
union size {
    double real;
    int64_t bits;
};

static int64_t size_of(double value)
{
    return (union size){value}.bits & INT64_MAX;
}

static int64_t larger(int64_t a, int64_t b)
{
    return a > b ? a : b;
}

double max_abs(size_t count, const double *values)
{
    int64_t largest = 0;
    const double *at = values;
    for (; count >= 4; count -= 4, at += 4) /* Four at a time shortens the chain. */
        largest = larger(largest, larger(larger(size_of(at[0]), size_of(at[1])),
                                         larger(size_of(at[2]), size_of(at[3]))));
    for (; count > 0; count--)
        largest = larger(largest, size_of(*at++));
    const double size = (union size){.bits = largest}.real;
    return isnan(size) ? INFINITY : size;
}

size_t count_zeros(size_t count, const double *values)
{
    size_t zeros = 0;
    for (size_t i = 0; i < count; i++)
        zeros += values[i] == 0;
    return zeros;
}
