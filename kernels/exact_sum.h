/* Sums of doubles without rounding, so that their order cannot matter. */
#ifndef PIPESTAB_EXACT_SUM_H
#define PIPESTAB_EXACT_SUM_H

#include <stdint.h>

/* 32-bit digits over the whole range of a double, then a count of terms that were not finite. */
enum { EXACT_DIGITS = 67, EXACT_WORDS = EXACT_DIGITS + 1 };

/* Starts as all zeros. Has room for 2^30 terms. */
struct exact_sum {
    int64_t word[EXACT_WORDS];
};

void exact_sum_add(struct exact_sum *sum, double term);

/* Writes the sum as whole numbers below 2^32 in size. Up to 2^21 such arrays add without rounding
 * in ordinary floating point, so they travel in the same reductions as plain sums. */
void exact_sum_export(const struct exact_sum *sum, double words[EXACT_WORDS]);

/* The value of an exported array, or of a total of them; NaN if any term was not finite. */
double exact_sum_value(const double words[EXACT_WORDS]);

#endif
