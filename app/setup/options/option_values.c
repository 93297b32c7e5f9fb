#include "app/setup/options/option_values.h"

#include "app/input/number.h"
#include "app/solver/methods/methods.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

static const double LONGEST_LATENCY = 10;

bool value_refuse(struct value value, const char *expected)
{
    return FAIL(value.error, SETTING("%s") " '%s': expected %s", value.name, value.text, expected);
}

static const char *resolve_alias(const char *name)
{
    for (const struct method *const *method = methods; *method; method++)
        if ((*method)->alias && strcasecmp(name, (*method)->alias) == 0)
            return (*method)->name;
    return strcasecmp(name, "sse2") == 0 ? "baseline" : name;
}

bool value_name(struct value value, const char *const *names, int count, int *index)
{
    const char *text = value.text;
    if (!text)
        return true;
    char choices[128] = "";
    for (int i = 0; i < count; i++) {
        if (strcasecmp(resolve_alias(text), names[i]) == 0) {
            *index = i;
            return true;
        }
        const size_t used = strlen(choices);
        snprintf(choices + used, sizeof choices - used, "%s%s",
                 i == 0          ? ""
                 : i + 1 < count ? ", "
                                 : " or ",
                 names[i]);
    }
    return value_refuse(value, choices);
}

bool value_count(struct value value, int64_t least, int64_t most, int64_t *count)
{
    const char *text = value.text;
    if (!text || (number_read_whole(text, count) && *count >= least && *count <= most))
        return true;
    char expected[96];
    snprintf(expected, sizeof expected, "a whole number from %" PRId64 " to %" PRId64, least, most);
    return value_refuse(value, expected);
}

bool value_real(struct value value, double *real)
{
    const char *text = value.text;
    return !text || (number_read_real(text, real) && isfinite(*real)) ||
           value_refuse(value, "a finite number, such as 1e-3 or 0.001");
}

bool value_seconds(struct value value, double *seconds)
{
    static const struct {
        const char *name;
        double per_second;
    } units[] = {{"ns", 1e9}, {"us", 1e6}, {"\xc2\xb5s", 1e6}, {"ms", 1e3}, {"s", 1}};
    const char *text = value.text;
    if (!text)
        return true;

    char digits[64];
    const size_t length = strspn(text, "0123456789.+-eE");
    snprintf(digits, sizeof digits, "%.*s", (int)length, text);
    const char *unit = text + length + strspn(text + length, " ");
    double amount;
    if (number_read_real(digits, &amount) && amount >= 0)
        for (size_t i = 0; i < sizeof units / sizeof *units; i++) {
            *seconds = amount / units[i].per_second;
            if ((strcasecmp(unit, units[i].name) == 0 || (!*unit && amount == 0)) &&
                *seconds <= LONGEST_LATENCY)
                return true;
        }
    return value_refuse(value, "a time with its unit, such as 50us or 2ms, up to 10s");
}

bool value_grid(struct value value, int axes, int64_t grid[3])
{
    const char *text = value.text;
    if (!text)
        return true;
    int count = 0;
    bool ok = true;
    do {
        char digits[32];
        const size_t length = strcspn(text, "xX");
        snprintf(digits, sizeof digits, "%.*s", (int)length, text);
        ok = count < axes && number_read_whole(digits, &grid[count]) && grid[count] >= 1;
        count++;
        text += length;
    } while (ok && *text++);

    for (int axis = 1; count == 1 && axis < axes; axis++)
        grid[axis] = grid[0];
    return (ok && (count == 1 || count == axes)) ||
           value_refuse(value, axes == 2 ? "N or NxM, each 1 or more, as this problem is 2D"
                                         : "N or NxMxK, each 1 or more, as this problem is 3D");
}
