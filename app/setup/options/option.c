#include "app/setup/options/option.h"

#include "app/input/number.h"
#include "app/preconditioner/types.h"
#include "app/solver/methods/methods.h"

#include <limits.h>
#include <stdio.h>
#include <strings.h>

static const double LONGEST_TIME = 10;

static bool refuse(const char *name, const char *text, const char *expected, struct error *error)
{
    return FAIL(error, SETTING("%s") " '%s': expected %s", name, text, expected);
}

const struct option_row *option_find(const struct option_row *table, const char *name)
{
    while (table->name && strcmp(table->name, name) != 0)
        table++;
    return table->name ? table : NULL;
}

static const char *name_at(const struct option_row *option, int index)
{
    static const char *const truths[] = {"false", "true", "no", "yes", "0", "1", NULL};
    return option->kind == VALUE_FLAG ? truths[index]
           : option->names            ? option->names[index]
                                      : option->name_at(index);
}

static void list_names(const struct option_row *option, char list[HELP_LENGTH])
{
    *list = '\0';
    for (int i = 0; name_at(option, i); i++)
        snprintf(strchr(list, '\0'), HELP_LENGTH - strlen(list), "%s%s",
                 i == 0                   ? ""
                 : name_at(option, i + 1) ? ", "
                                          : " or ",
                 name_at(option, i));
}

void option_describe(const struct option_row *option, char help[HELP_LENGTH])
{
    *help = '\0';
    if (option->kind == VALUE_NAME)
        list_names(option, help);
    snprintf(strchr(help, '\0'), HELP_LENGTH - strlen(help), "%s", option->help);
}

/* Names may be in any letter case, and PETSc's names for the methods count too. */
static bool read_name(const struct option_row *option, const char *text, double *number)
{
    for (const struct method *const *method = methods; *method; method++)
        text = (*method)->alias && strcasecmp(text, (*method)->alias) == 0 ? (*method)->name : text;
    text = strcasecmp(text, "sse2") == 0 ? "baseline" : text;
    int index = 0;
    while (name_at(option, index) && strcasecmp(text, name_at(option, index)) != 0)
        index++;
    *number = option->kind == VALUE_FLAG ? index % 2 : index;
    return name_at(option, index) != NULL;
}

static bool read_time(const char *text, double *seconds)
{
    static const struct {
        const char *name;
        double per_second;
    } units[] = {{"ns", 1e9}, {"us", 1e6}, {"\xc2\xb5s", 1e6}, {"ms", 1e3}, {"s", 1}};
    char digits[64];
    const size_t length = strspn(text, "0123456789.+-eE");
    snprintf(digits, sizeof digits, "%.*s", (int)length, text);
    const char *unit = text + length + strspn(text + length, " ");
    double amount;
    if (number_read_real(digits, &amount) && amount >= 0)
        for (size_t i = 0; i < sizeof units / sizeof *units; i++)
            if (strcasecmp(unit, units[i].name) == 0 || (!*unit && amount == 0))
                return (*seconds = amount / units[i].per_second) <= LONGEST_TIME;
    return false;
}

/* Returns NULL, or else what was expected in place of the text. */
static const char *read_value(const struct option_row *option, const char *text, double *number,
                              char room[HELP_LENGTH])
{
    int64_t count;
    *number = 1;
    switch (option->kind) {
    case VALUE_FLAG:
    case VALUE_NAME:
        list_names(option, room);
        return (option->kind == VALUE_FLAG && !*text) || read_name(option, text, number) ? NULL
                                                                                         : room;
    case VALUE_COUNT:
        snprintf(room, HELP_LENGTH, "a whole number from %.0f to %.0f", option->least,
                 option->most);
        *number = number_read_whole(text, &count) ? (double)count : NAN;
        return *number >= option->least && *number <= option->most ? NULL : room;
    case VALUE_REAL:
        if (!number_read_real(text, number) || !isfinite(*number))
            return "a finite number, such as 1e-3 or 0.001";
        return *number >= option->least && *number <= option->most ? NULL : option->range;
    case VALUE_TIME:
        return read_time(text, number) ? NULL
                                       : "a time with its unit, such as 50us or 2ms, up to 10s";
    case VALUE_PATH: /* The library takes an empty name to mean no file. */
        *number = *text != '\0';
        return (*text || option->field.type == AS_PATH) && strncmp(text, "--", 2) != 0 &&
                       strlen(text) < PATH_MAX
                   ? NULL
                   : "a file name";
    default:
        return NULL;
    }
}

bool option_set(const struct option_row *option, void *record, const char *text, double *number,
                struct error *error)
{
    char room[HELP_LENGTH];
    const char *expected = read_value(option, text, number, room);
    if (expected)
        return refuse(option->name, text, expected, error);

    void *field = (char *)record + option->field.offset;
    if (option->field.type == AS_BOOL)
        *(bool *)field = *number != 0;
    else if (option->field.type == AS_INT)
        *(int *)field = (int)*number;
    else if (option->field.type == AS_INT64)
        *(int64_t *)field = (int64_t)*number;
    else if (option->field.type == AS_DOUBLE)
        *(double *)field = *number;
    else if (option->field.type == AS_POINTER)
        *(const char **)field = text;
    else if (option->field.type == AS_PATH)
        strncpy(field, text, PATH_MAX - 1);
    else if (option->field.type == AS_METHOD) /* The list ends in NULL, which stands for auto. */
        *(const struct method **)field = methods[(int)*number];
    else
        *(const struct preconditioner_type **)field = preconditioner_types[(int)*number];
    return true;
}

bool grid_from_text(const char *text, int axes, int64_t grid[3], struct error *error)
{
    const char *rest = text;
    int count = 0;
    bool ok = true;
    do {
        char digits[32];
        const size_t length = strcspn(rest, "xX");
        snprintf(digits, sizeof digits, "%.*s", (int)length, rest);
        ok = count < axes && number_read_whole(digits, &grid[count]) && grid[count] >= 1;
        count++;
        rest += length;
    } while (ok && *rest++);

    for (int axis = 1; count == 1 && axis < axes; axis++)
        grid[axis] = grid[0];
    return (ok && (count == 1 || count == axes)) ||
           refuse("grid", text,
                  axes == 2 ? "N or NxM, each 1 or more, as this problem is 2D"
                            : "N or NxMxK, each 1 or more, as this problem is 3D",
                  error);
}
