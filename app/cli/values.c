#include "app/cli/values.h"

#include "app/input/number.h"
#include "app/solver/methods/methods.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

static const double LONGEST_LATENCY = 10;

static bool refuse(struct value_source from, enum option_id option, const char *expected)
{
    return FAIL(from.error, "--%s '%s': expected %s", option_name(option),
                from.arguments->text[option], expected);
}

static const char *resolve_alias(const char *name)
{
    for (const struct method *const *it = methods; *it; it++)
        if ((*it)->alias && strcasecmp(name, (*it)->alias) == 0)
            return (*it)->name;
    return strcasecmp(name, "sse2") == 0 ? "baseline" : name;
}

bool value_name(struct value_source from, enum option_id option, const char *const *names,
                int count, int *index)
{
    const char *text = from.arguments->text[option];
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
    return refuse(from, option, choices);
}

bool value_count(struct value_source from, enum option_id option, int64_t least, int64_t most,
                 int64_t *count)
{
    const char *text = from.arguments->text[option];
    if (!text || (number_read_whole(text, count) && *count >= least && *count <= most))
        return true;
    char expected[96];
    snprintf(expected, sizeof expected, "a whole number from %" PRId64 " to %" PRId64, least, most);
    return refuse(from, option, expected);
}

bool value_real(struct value_source from, enum option_id option, double *real)
{
    const char *text = from.arguments->text[option];
    return !text || (number_read_real(text, real) && isfinite(*real)) ||
           refuse(from, option, "a finite number, such as 1e-3 or 0.001");
}

bool value_seconds(struct value_source from, enum option_id option, double *seconds)
{
    static const struct {
        const char *name;
        double per_second;
    } units[] = {{"ns", 1e9}, {"us", 1e6}, {"\xc2\xb5s", 1e6}, {"ms", 1e3}, {"s", 1}};
    const char *text = from.arguments->text[option];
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
    return refuse(from, option, "a time with its unit, such as 50us or 2ms, up to 10s");
}

bool value_grid(struct value_source from, enum option_id option, int axes, int64_t grid[3])
{
    const char *text = from.arguments->text[option];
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
           refuse(from, option,
                  axes == 2 ? "N or NxM, each 1 or more, as this problem is 2D"
                            : "N or NxMxK, each 1 or more, as this problem is 3D");
}

bool value_path(struct value_source from, enum option_id option, const char **path)
{
    *path = from.arguments->text[option];
    return !*path || (**path && strncmp(*path, "--", 2) != 0) ||
           refuse(from, option, "a file name");
}
