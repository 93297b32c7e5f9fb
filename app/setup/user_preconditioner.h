/* The user's own preconditioner, as a collective type. All threads meet at a barrier, and the first
 * one calls the user's function on the rank's whole vector, in the user's layout. */
#ifndef PIPESTAB_USER_PRECONDITIONER_H
#define PIPESTAB_USER_PRECONDITIONER_H

#include "app/setup/outcome.h"

/* This is the same type as pipestab_preconditioner. */
typedef int user_function(void *context, const double *in, double *out);

/* The context in the settings' precond_options. */
struct user_preconditioner {
    user_function *apply, *apply_transposed;
    void *context;
    const struct setup *setup;
    bool is_tested;      /* for linearity */
    double nonlinearity; /* the relative error that the test found */
    int failure;         /* the first result of the present solve that was not 0 */
};

extern const struct preconditioner_type precond_user;

/* Call this before each solve. It fails if the method needs a transpose that was not given. */
bool user_preconditioner_prepare(struct user_preconditioner *user, struct error *error);

/* Pipelined methods need a linear M. If one was slow or failed, this tests the function once, and
 * adds a warning to the outcome if it is not linear. It is collective. */
void user_preconditioner_review(struct user_preconditioner *user, struct outcome *outcome);

/* After a solve in which the function failed on some rank, gives all ranks the error. */
bool user_preconditioner_fail(const struct user_preconditioner *user, struct error *error);

#endif
