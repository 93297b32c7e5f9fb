/* What the command line means. */
#ifndef PIPESTAB_OPTIONS_H
#define PIPESTAB_OPTIONS_H

#include "app/cli/arguments.h"
#include "app/cli/problem.h"

/* With the defaults filled in. Paths point into the arguments. */
struct options {
    struct problem_request problem;
    struct settings settings;
    bool method_given, progress_given, pin, json;
    int threads; /* 0 leaves it to the placement */
    int isa;     /* -1 for the best that every rank has */
    int repeats;
    const char *history, *solution;
};

bool options_interpret(const struct world *world, const struct arguments *arguments,
                       struct options *options, struct error *error);

#endif
