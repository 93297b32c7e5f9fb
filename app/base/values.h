/* Scaling and measuring arrays of doubles, with no demands on their length or alignment. */
#ifndef PIPESTAB_VALUES_H
#define PIPESTAB_VALUES_H

#include <stddef.h>

/* A sum counts as zero if it is below this fraction of its terms' sizes. */
#define VANISHES 1e-13

/* Computes out = 2^exponent in, which is exact unless a value leaves the range of doubles. */
void scale_values(size_t count, const double *in, int exponent, double *out);

size_t count_zeros(size_t count, const double *values);

/* The largest absolute value, or infinity if some value is not finite. */
double max_abs(size_t count, const double *values);

#endif
