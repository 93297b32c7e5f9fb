/* The named results of a solve. The command line prints them as JSON, and the library looks them
 * up. */
#ifndef PIPESTAB_FIELDS_H
#define PIPESTAB_FIELDS_H

#include "app/setup/outcome.h"

struct field {
    const char *name; /* NULL ends a list */
    enum { FIELD_WHOLE, FIELD_REAL, FIELD_FLAG, FIELD_TEXT, FIELD_LINES } kind;
    double number;
    const char *text; /* points into what was described */
    bool is_null;     /* it does not apply */
};

enum { MOST_FIELDS = 48 };
struct fields {
    struct field of[MOST_FIELDS];
};

struct fields fields_of_outcome(const struct outcome *outcome, const struct config *config);
struct fields fields_of_machine(const struct machine *machine);
struct fields fields_of_phases(struct phases seconds);
struct fields fields_of_level(struct level_cost level);

#endif
