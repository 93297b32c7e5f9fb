#include "app/input/number.h"

#include <stdlib.h>

/* More digits than these cannot change how a double rounds, beyond being non-zero. */
enum { DECISIVE_DIGITS = 770, EXPONENT_LIMIT = 100000000 };

static bool is_digit(char c)
{
    return c >= '0' && c <= '9';
}

bool number_read_whole(const char *text, int64_t *value)
{
    const bool negative = *text == '-';
    text += negative || *text == '+';
    if (!is_digit(*text))
        return false;
    int64_t size = 0;
    for (; is_digit(*text); text++)
        size = size > (INT64_MAX - 9) / 10 ? INT64_MAX : 10 * size + (*text - '0');
    *value = negative ? -size : size;
    return *text == '\0';
}

/* A number as significant digits times a power of ten. */
struct decimal {
    char digits[DECISIVE_DIGITS + 32];
    int count;
    int64_t exponent;
    uint64_t leading; /* the digits as a number, if there are at most 19 */
};

static const char *read_digits(const char *text, bool fraction, struct decimal *decimal)
{
    for (; is_digit(*text); text++) {
        decimal->exponent -= fraction;
        if (decimal->count == DECISIVE_DIGITS) {
            decimal->exponent++;
            if (*text != '0')
                decimal->digits[decimal->count - 1] = '1';
        } else if (decimal->count > 0 || *text != '0') {
            decimal->digits[decimal->count++] = *text;
            decimal->leading = 10 * decimal->leading + (uint64_t)(*text - '0');
        }
    }
    return text;
}

static double to_double(struct decimal *decimal)
{
    static const double powers[] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                    1e8,  1e9,  1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
                                    1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};
    if (decimal->count == 0)
        return 0;
    /* Two exact operands make one correctly rounded operation. */
    if (decimal->count <= 19 && decimal->leading <= UINT64_C(1) << 53 &&
        llabs(decimal->exponent) <= 22)
        return decimal->exponent < 0 ? (double)decimal->leading / powers[-decimal->exponent]
                                     : (double)decimal->leading * powers[decimal->exponent];

    /* Written without a decimal point, the number leaves the locale no say. */
    char *end = decimal->digits + decimal->count;
    *end++ = 'e';
    *end++ = decimal->exponent < 0 ? '-' : '+';
    const int64_t size = llabs(decimal->exponent) < 9999 ? llabs(decimal->exponent) : 9999;
    for (int unit = 1000; unit > 0; unit /= 10)
        *end++ = (char)('0' + size / unit % 10);
    *end = '\0';
    return strtod(decimal->digits, NULL);
}

bool number_read_real(const char *text, double *value)
{
    const bool negative = *text == '-';
    text += negative || *text == '+';
    if (!is_digit(text[0]) && !(text[0] == '.' && is_digit(text[1])))
        return false;

    struct decimal decimal;
    decimal.count = 0;
    decimal.exponent = 0;
    decimal.leading = 0;
    text = read_digits(text, false, &decimal);
    if (*text == '.')
        text = read_digits(text + 1, true, &decimal);

    if (*text == 'e' || *text == 'E' || *text == 'd' || *text == 'D') {
        int64_t exponent;
        if (!number_read_whole(text + 1, &exponent))
            return false;
        decimal.exponent += llabs(exponent) < EXPONENT_LIMIT ? exponent
                            : exponent < 0                   ? -EXPONENT_LIMIT
                                                             : EXPONENT_LIMIT;
    } else if (*text != '\0') {
        return false;
    }
    *value = negative ? -to_double(&decimal) : to_double(&decimal);
    return true;
}
