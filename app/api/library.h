/* The state behind a `pipestab`, for the files that implement pipestab.h and for the PETSc plug-in.
 */
#ifndef PIPESTAB_LIBRARY_H
#define PIPESTAB_LIBRARY_H

#include "app/api/pipestab.h"
#include "app/setup/system_solve.h"

struct pipestab {
    struct communicator comm;
    struct config config;
    struct linear_system system;
    struct observer observer;

    size_t listed;      /* how many values the user passes on this rank */
    int64_t *merged_at; /* the entry that each value adds to; NULL if the user's order is kept */

    bool has_outcome;
    struct outcome outcome;
    struct settings solved_with; /* the settings of the solve that the outcome describes */
    struct error message;
    const char *prefix; /* what stands before an option's name in a message */
};

enum { SOLVED, NOT_SOLVED, BAD_INPUT };

/* Puts the prefix before the options in the solver's message, and returns the code. */
int library_fail(pipestab *solver, int code);

static inline bool library_has_matrix(const pipestab *solver)
{
    return solver->system.matrix.unknowns > 0;
}

#endif
