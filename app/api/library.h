/* The state behind a `pipestab`, for the files that implement pipestab.h and for the PETSc plug-in.
 */
#ifndef PIPESTAB_LIBRARY_H
#define PIPESTAB_LIBRARY_H

#include "app/api/pipestab.h"
#include "app/preconditioner/user_preconditioner.h"
#include "app/setup/fields.h"
#include "app/setup/system_solve.h"

struct pipestab {
    struct communicator comm;
    struct config config;
    struct linear_system system;
    struct observer observer;
    struct user_preconditioner user;

    bool has_outcome;
    struct outcome outcome;
    struct fields fields[2]; /* of the outcome, and of the machine that it was reached on */
    struct error message;
    const char *prefix; /* what stands before an option's name in a message */
    struct phases by_rank[];
};

static inline fenv_t enter_default_environment(void)
{
    fenv_t host;
    fegetenv(&host);
    fesetenv(FE_DFL_ENV);
    return host;
}

static inline void restore_environment(const fenv_t *host)
{
    fesetenv(host);
}

/* The host may trap floating-point exceptions, or round in another way. Every public function that
 * computes begins with this, which gives the host its environment back on return. */
#define ENTER_LIBRARY(host)                                                                        \
    __attribute__((cleanup(restore_environment), unused)) fenv_t host = enter_default_environment()

enum { SOLVED, NOT_SOLVED, BAD_INPUT };

/* Puts the prefix before the options in the solver's message, and returns the code. */
int library_fail(pipestab *solver, int code);

static inline bool library_has_matrix(const pipestab *solver)
{
    return solver->system.matrix.format != FORMAT_NONE;
}

#endif
