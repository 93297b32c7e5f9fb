#include "kernels/exact_sum.h"

#include <math.h>
#include <string.h>

enum { DIGIT_BITS = 32, LOWEST_EXPONENT = -1074, NOT_FINITE = 0x7ff };
static const int64_t RADIX = INT64_C(1) << DIGIT_BITS;

void exact_sum_add(struct exact_sum *sum, double term)
{
    uint64_t bits;
    memcpy(&bits, &term, sizeof bits);
    const unsigned exponent = (unsigned)(bits >> 52) & NOT_FINITE;
    if (exponent == NOT_FINITE) {
        sum->word[EXACT_DIGITS] = 1;
        return;
    }
    const uint64_t leading_bit = UINT64_C(1) << 52;
    const uint64_t mantissa = (bits & (leading_bit - 1)) | (exponent ? leading_bit : 0);
    const unsigned position = exponent ? exponent - 1 : 0, shift = position % DIGIT_BITS;
    const uint64_t upper = mantissa >> (DIGIT_BITS - shift);
    const int64_t sign = bits >> 63 ? -1 : 1;

    int64_t *digit = sum->word + position / DIGIT_BITS;
    digit[0] += sign * (uint32_t)(mantissa << shift);
    digit[1] += sign * (uint32_t)upper;
    digit[2] += sign * (int64_t)(upper >> DIGIT_BITS);
}

/* Brings every digit into [-2^31, 2^31), a form in which each number has just one spelling. */
static void carry(int64_t digit[EXACT_DIGITS])
{
    int64_t carried = 0;
    for (int i = 0; i < EXACT_DIGITS; i++) {
        const int64_t total = digit[i] + carried;
        carried = (total + RADIX / 2) >> DIGIT_BITS;
        digit[i] = total - carried * RADIX;
    }
}

void exact_sum_export(const struct exact_sum *sum, double words[EXACT_WORDS])
{
    struct exact_sum carried = *sum;
    carry(carried.word);
    for (int i = 0; i < EXACT_WORDS; i++)
        words[i] = (double)carried.word[i];
}

double exact_sum_value(const double words[EXACT_WORDS])
{
    if (words[EXACT_DIGITS] != 0)
        return NAN;
    int64_t digit[EXACT_DIGITS];
    for (int i = 0; i < EXACT_DIGITS; i++)
        digit[i] = (int64_t)words[i];
    carry(digit);

    int top = EXACT_DIGITS - 1;
    while (top > 2 && digit[top] == 0)
        top--;
    const double leading = ((double)digit[top] * 0x1p32 + (double)digit[top - 1]) * 0x1p32;
    return ldexp(leading + (double)digit[top - 2], (top - 2) * DIGIT_BITS + LOWEST_EXPONENT);
}
