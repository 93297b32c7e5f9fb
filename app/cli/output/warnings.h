/* Warnings, on the standard error of rank 0. */
#ifndef PIPESTAB_WARNINGS_H
#define PIPESTAB_WARNINGS_H

#include "app/setup/options/machine.h"

/* Does nothing for an empty message. */
void warn(const struct communicator *comm, struct error message);

/* Collective, once the threads have been pinned. Warns of what will distort timings. */
void machine_warn(const struct machine *machine);

#endif
