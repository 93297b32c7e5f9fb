/* The values of settings, from text. Each function leaves its result alone if there is no text. */
#ifndef PIPESTAB_OPTION_VALUES_H
#define PIPESTAB_OPTION_VALUES_H

#include "app/base/error.h"

#include <stdint.h>

struct value {
    const char *name, *text;
    struct error *error;
};

/* Fails, saying what was expected in place of the text. */
bool value_refuse(struct value value, const char *expected);

/* The index of the name, in any letter case. PETSc's names for the methods count too. */
bool value_name(struct value value, const char *const *names, int count, int *index);
bool value_count(struct value value, int64_t least, int64_t most, int64_t *count);
bool value_real(struct value value, double *real);
bool value_seconds(struct value value, double *seconds);
bool value_grid(struct value value, int axes, int64_t grid[3]);

#endif
