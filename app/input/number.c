#include "app/input/number.h"

#include <locale.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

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

bool number_read_real(const char *text, double *value)
{
    static const double powers[] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                    1e8,  1e9,  1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
                                    1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};
    const char *end = text + (*text == '-' || *text == '+'), *point = NULL;
    uint64_t digits = 0;
    size_t count = 0;
    for (; is_digit(*end) || (*end == '.' && !point); end++) {
        point = *end == '.' ? end : point;
        digits = *end == '.' ? digits : 10 * digits + (uint64_t)(*end - '0');
        count += *end != '.';
    }
    /* Fortran leaves the letter out of an exponent of three digits. */
    const bool has_letter = (*end | ' ') == 'e' || (*end | ' ') == 'd';
    int64_t exponent = 0;
    if (count == 0 || (*end && !(number_read_whole(end + has_letter, &exponent) &&
                                 (has_letter || (point && strlen(end) == 4)))))
        return false;

    /* Two exact operands make one correctly rounded operation, in under a third of strtod's time.
     */
    const double power = (double)exponent - (point ? (double)(end - point - 1) : 0);
    if (count <= 19 && digits <= UINT64_C(1) << 53 && fabs(power) <= 22) {
        const double size =
            power < 0 ? (double)digits / powers[(int)-power] : (double)digits * powers[(int)power];
        *value = *text == '-' ? -size : size;
        return true;
    }
    char respelt[128];
    if (*end && (*end | ' ') != 'e') {
        if (snprintf(respelt, sizeof respelt, "%.*se%s", (int)(end - text), text,
                     end + has_letter) >= (int)sizeof respelt)
            return false;
        text = respelt;
    }
    locale_t plain = newlocale(LC_ALL_MASK, "C", NULL);
    *value = strtod_l(text, NULL, plain);
    freelocale(plain);
    return true;
}
