/* The caller's own preconditioner, as a kind that the solver can use. All threads meet, and the
 * first calls it on the rank's whole vector. */
#ifndef PIPESTAB_USER_PRECONDITIONER_H
#define PIPESTAB_USER_PRECONDITIONER_H

#include "app/api/pipestab.h"
#include "app/setup/setup.h"

#include <stdatomic.h>

/* The context in the settings' precond_options. */
struct callback {
    pipestab_preconditioner *apply, *apply_transposed;
    void *context;
    const struct setup *setup;
    double *in, *out; /* in the given layout */
    int failure;      /* the first result that was not 0 */
    atomic_ulong arrivals, departures;
};

extern const struct preconditioner_type precond_user;

#endif
