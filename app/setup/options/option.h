/* An option is one row of a table, from which it is parsed, stored, compared and described.
 * config.c has the solver's table, which serves the command line, the library and the PETSc
 * plug-in. */
#ifndef PIPESTAB_OPTION_H
#define PIPESTAB_OPTION_H

#include "app/base/error.h"

#include <stddef.h>
#include <stdint.h>

/* What has changed since the last solve. linear_system.h lists what each change makes obsolete. */
enum change { CHANGE_NONE, CHANGE_VALUES, CHANGE_SETUP_OPTION, CHANGE_PATTERN, CHANGE_MACHINE };

/* The commands that take an option, as bits. */
enum {
    FOR_SOLVE = 1,
    FOR_OVERLAP = 2,
    FOR_TOPOLOGY = 4,
    FOR_PROBE = 8,
    FOR_RATE = 16,
    FOR_SYSTEMS = FOR_SOLVE | FOR_OVERLAP | FOR_PROBE,
    FOR_ALL = FOR_SYSTEMS | FOR_TOPOLOGY | FOR_RATE,
};

/* A name is stored as its index in the option's list. */
enum value_kind {
    VALUE_FLAG,
    VALUE_NAME,
    VALUE_COUNT,
    VALUE_REAL,
    VALUE_TIME,
    VALUE_PATH,
    VALUE_TEXT
};
enum field_type {
    AS_BOOL,
    AS_INT,
    AS_INT64,
    AS_DOUBLE,
    AS_POINTER,
    AS_PATH,
    AS_METHOD,
    AS_PRECOND
};

struct method;
struct preconditioner_type;

struct option_row {
    const char *name; /* NULL ends a table */
    enum value_kind kind;
    struct {
        size_t offset;
        enum field_type type;
    } field; /* where the value is kept */
    unsigned commands;
    const char *placeholder, *help; /* the help of a name follows the list of names */
    enum change change;
    const char *const *names;          /* ends in NULL */
    const char *(*name_at)(int index); /* in place of `names`; it returns NULL after the last */
    double least, most;                /* of a count or a real */
    const char *range;                 /* how a message describes those of a real */
    const char *under_petsc;           /* if the plug-in refuses the option, what to do instead */
};

// clang-format off
#define OPTION_FIELD(record, member)                                                               \
    {offsetof(record, member),                                                                     \
     _Generic(((record *)0)->member, bool: AS_BOOL, int: AS_INT, int64_t: AS_INT64,                \
              double: AS_DOUBLE, const char *: AS_POINTER, char *: AS_PATH,                        \
              const struct method *: AS_METHOD, const struct preconditioner_type *: AS_PRECOND)}
// clang-format on
#define OPTION_NAMES(...)                                                                          \
    .names = (const char *const[])                                                                 \
    {                                                                                              \
        __VA_ARGS__, NULL                                                                          \
    }

/* Returns NULL if the table has no such option. */
const struct option_row *option_find(const struct option_row *table, const char *name);

/* Stores the value that the text gives in the record, unless it is refused. `number` gets a form of
 * the value by which ranks can be compared. */
bool option_set(const struct option_row *option, void *record, const char *text, double *number,
                struct error *error);

enum { HELP_LENGTH = 256 };
void option_describe(const struct option_row *option, char help[HELP_LENGTH]);

/* Reads N, NxM or NxMxK. */
bool grid_from_text(const char *text, int axes, int64_t grid[3], struct error *error);

#endif
