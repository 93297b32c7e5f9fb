/* What the command line means. */
#ifndef PIPESTAB_OPTIONS_H
#define PIPESTAB_OPTIONS_H

#include "app/cli/arguments.h"
#include "app/cli/problem.h"

/* With the defaults filled in. Paths point into the arguments. */
struct options {
    struct problem_request problem;
    struct config config;
    bool method_given, json;
    int repeats;
    const char *history, *solution, *trace;
};

bool options_interpret(const struct arguments *arguments, struct options *options,
                       struct error *error);

#endif
