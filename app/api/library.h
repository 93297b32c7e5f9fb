/* The state behind a `pipestab`, for the files that implement pipestab.h and for the PETSc plug-in.
 */
#ifndef PIPESTAB_LIBRARY_H
#define PIPESTAB_LIBRARY_H

#include "app/setup/linear_system.h"
#include "app/setup/user_preconditioner.h"

struct pipestab {
    struct communicator comm;
    struct config chosen, config; /* as the caller set it, and as the system has it */
    struct machine machine;       /* opened by the first solve that needs it */
    struct linear_system system;
    struct callback callback;

    bool has_matrix, has_outcome;
    size_t listed;      /* values that the caller passes */
    int64_t *merged_at; /* the entry that each of them adds to; NULL if that is itself */

    struct outcome outcome;
    struct error message;
    const char *prefix; /* of a setting's name in a message */
};

enum { SOLVED, NOT_SOLVED, BAD_INPUT };

/* Spells the message, and returns the code. */
int library_fail(pipestab *solver, int code);

#endif
