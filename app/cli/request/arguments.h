/* The words of the command line. Every rank parses them, and comes to the same result. */
#ifndef PIPESTAB_ARGUMENTS_H
#define PIPESTAB_ARGUMENTS_H

#include "app/cli/request/options.h"

/* Sets the command, the texts, `help` and `version`. */
bool arguments_parse(struct options *options, int argc, char **argv, struct error *error);

void print_help(enum command command);

#endif
