/* The solver's options, set by name from text: the same for the command line and the library. */
#ifndef PIPESTAB_CONFIG_H
#define PIPESTAB_CONFIG_H

#include "app/solver/spec/method.h"

struct config {
    struct settings settings;
    bool replace_given, progress_given, pin, reorder;
    bool engine_fixed; /* the settings' engine holds, and not the machine's, to compare engines */
    int threads;       /* 0 leaves it to OMP_NUM_THREADS, or else to the placement */
    int isa;           /* -1 for the best that every rank has */
};

struct config config_default(void);
bool config_knows(const char *name);

/* A switch may have no text. On failure the configuration is as it was. */
bool config_set(struct config *config, const char *name, const char *text, struct error *error);

/* Fails on options that cannot go together. */
bool config_check(const struct config *config, struct error *error);

#endif
