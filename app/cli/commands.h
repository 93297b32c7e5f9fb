/* The commands. Each is collective, prints on rank 0, and returns the exit status, with the same
 * error on every rank if that is EXIT_BAD_INPUT. */
#ifndef PIPESTAB_COMMANDS_H
#define PIPESTAB_COMMANDS_H

#include "app/cli/output/warnings.h"
#include "app/cli/request/options.h"

enum exit_status { EXIT_DONE, EXIT_NOT_SOLVED, EXIT_BAD_INPUT };

enum exit_status command_solve(const struct options *options, const struct machine *machine,
                               struct error *error);
enum exit_status command_overlap(const struct options *options, const struct machine *machine,
                                 struct error *error);
enum exit_status command_topology(const struct options *options, const struct machine *machine,
                                  struct error *error);

enum exit_status command_rate(const struct options *options, const struct machine *machine,
                              struct error *error);
enum exit_status command_probe(const struct options *options, const struct machine *machine,
                               struct error *error);

#endif
