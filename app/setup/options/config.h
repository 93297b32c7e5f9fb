/* The solver's options, set by name from text: the same for the command line and the library. */
#ifndef PIPESTAB_CONFIG_H
#define PIPESTAB_CONFIG_H

#include "app/solver/spec/method.h"

struct config {
    struct settings settings;
    bool replace_given, progress_given, pin, reorder;
    bool chooses_method;   /* each set-up chooses one, and the settings have classic BiCGStab */
    bool removes_constant; /* the constant vector is the null space */
    bool reuses_preconditioner; /* new values leave the preconditioner as it is */
    bool engine_fixed;          /* use the settings' progress engine instead of the machine's */

    int threads; /* 0 leaves it to OMP_NUM_THREADS, or else to the placement */
    int isa;     /* -1 for the best that every rank has */
};

struct config config_default(void);
bool config_knows(const char *name);

/* A switch may have no text. On failure the configuration is as it was. */
bool config_set(struct config *config, const char *name, const char *text, struct error *error);

/* The replacement that the user has chosen, or else the method's own. */
enum replace config_replacement_for(const struct config *config, const struct method *method);

/* "auto", or the name of the settings' method. */
const char *config_method_name(const struct config *config);

/* Fails on options that cannot go together. */
bool config_check(const struct config *config, struct error *error);

/* What has changed since the last solve. linear_system.h lists what each change makes obsolete. */
enum change { CHANGE_NONE, CHANGE_VALUES, CHANGE_SETUP_OPTION, CHANGE_PATTERN, CHANGE_MACHINE };

/* The options as numbers, by which configurations and ranks are compared. The last number is the
 * count of threads, which may differ between ranks. */
enum { CONFIG_NUMBERS = 22 };
void config_to_numbers(const struct config *config, double numbers[CONFIG_NUMBERS]);

enum change config_difference(const struct config *a, const struct config *b);

#endif
