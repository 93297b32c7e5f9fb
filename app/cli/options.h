/* What the command line means. */
#ifndef PIPESTAB_OPTIONS_H
#define PIPESTAB_OPTIONS_H

#include "app/cli/arguments.h"
#include "app/cli/problem.h"

enum { SECONDS_FOR_VALID_RATE = 60 };

/* With the defaults filled in. Paths point into the arguments. */
struct options {
    struct problem_request problem;
    struct config config;
    bool method_given, json;
    int repeats;
    double seconds; /* for which a rate is timed */
    const char *history, *solution, *trace;
};

bool options_interpret(const struct arguments *arguments, struct options *options,
                       struct error *error);

#endif
