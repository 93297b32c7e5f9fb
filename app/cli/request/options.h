/* What the command line means. */
#ifndef PIPESTAB_OPTIONS_H
#define PIPESTAB_OPTIONS_H

#include "app/cli/request/problem.h"

/* In the order of the bits FOR_SOLVE and so on. */
enum command {
    COMMAND_SOLVE,
    COMMAND_OVERLAP,
    COMMAND_TOPOLOGY,
    COMMAND_PROBE,
    COMMAND_RATE,
    COMMAND_COUNT
};
extern const char *const command_names[COMMAND_COUNT];

enum { SECONDS_FOR_VALID_RATE = 60, MOST_OPTIONS = 64 };

/* Texts and paths point into the program's arguments. */
struct options {
    enum command command;            /* COMMAND_COUNT if only --help or --version was given */
    const char *texts[MOST_OPTIONS]; /* as typed, by option_at's index; NULL if not given */

    struct problem_request problem;
    struct config config;
    bool json, help, version;
    int repeats;
    double seconds; /* for which a rate is timed */
    const char *grid, *history, *solution;
};

/* The command line's own options and then the solver's, or NULL after the last. */
const struct option_row *option_at(int index);

bool options_have(const struct options *options, const char *name);

/* Fills in the settings from the command and the texts, and refuses what makes no sense together.
 */
bool options_interpret(struct options *options, struct error *error);

#endif
