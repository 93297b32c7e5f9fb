/* The values of options. Each function leaves its result alone if the option was not given. */
#ifndef PIPESTAB_VALUES_H
#define PIPESTAB_VALUES_H

#include "app/cli/arguments.h"

#include <stdint.h>

struct value_source {
    const struct arguments *arguments;
    struct error *error;
};

/* The index of the name, in any letter case. PETSc's names for the methods count too. */
bool value_name(struct value_source from, enum option_id option, const char *const *names,
                int count, int *index);
bool value_count(struct value_source from, enum option_id option, int64_t least, int64_t most,
                 int64_t *count);
bool value_real(struct value_source from, enum option_id option, double *real);
bool value_seconds(struct value_source from, enum option_id option, double *seconds);
bool value_grid(struct value_source from, enum option_id option, int axes, int64_t grid[3]);
bool value_path(struct value_source from, enum option_id option, const char **path);

#endif
