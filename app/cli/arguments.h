/* The words of the command line. Every rank parses them, and comes to the same result. */
#ifndef PIPESTAB_ARGUMENTS_H
#define PIPESTAB_ARGUMENTS_H

#include "app/base/error.h"

enum command {
    COMMAND_SOLVE,
    COMMAND_OVERLAP,
    COMMAND_TOPOLOGY,
    COMMAND_PROBE,
    COMMAND_RATE,
    COMMAND_COUNT
};
extern const char *const command_names[COMMAND_COUNT];

/* In the order of the help text. */
enum option_id {
    OPTION_PROBLEM,
    OPTION_GRID,
    OPTION_SHIFT,
    OPTION_MATRIX,
    OPTION_RHS,
    OPTION_GUESS,
    OPTION_RHS_COLUMN,
    OPTION_RANDOM_RHS,
    OPTION_SYMMETRIC,
    OPTION_METHOD,
    OPTION_PRECOND,
    OPTION_DROP,
    OPTION_REORDER,
    OPTION_REPLACE,
    OPTION_PERIOD,
    OPTION_TOL,
    OPTION_ATOL,
    OPTION_RELATIVE_TO,
    OPTION_NULL_SPACE,
    OPTION_MIN_ITERATIONS,
    OPTION_MAX_ITERATIONS,
    OPTION_ITERATIONS,
    OPTION_REPRODUCIBLE,
    OPTION_THREADS,
    OPTION_PROGRESS,
    OPTION_LATENCY,
    OPTION_HALO_LATENCY,
    OPTION_HALO_PIECES,
    OPTION_PIN,
    OPTION_ISA,
    OPTION_PRODUCTS,
    OPTION_REPEATS,
    OPTION_SECONDS,
    OPTION_JSON,
    OPTION_HISTORY,
    OPTION_EVERY,
    OPTION_DIAGNOSTICS,
    OPTION_SOLUTION,
    OPTION_TRACE,
    OPTION_HELP,
    OPTION_VERSION,
    OPTION_COUNT
};

/* What the user typed. */
struct arguments {
    enum command command; /* COMMAND_COUNT if only --help or --version was given */
    bool given[OPTION_COUNT];
    const char *text[OPTION_COUNT];
};

bool arguments_parse(struct arguments *arguments, int argc, const char **argv, struct error *error);

const char *option_name(enum option_id option);
void print_help(enum command command);

#endif
