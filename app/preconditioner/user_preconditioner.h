/* The user's own preconditioner, as a collective type. All threads meet at a barrier, and the first
 * one calls the user's function on the rank's whole vector, in the user's layout. */
#ifndef PIPESTAB_USER_PRECONDITIONER_H
#define PIPESTAB_USER_PRECONDITIONER_H

#include "app/preconditioner/preconditioner.h"

/* This is the same type as pipestab_preconditioner. */
typedef int user_function(void *context, const double *in, double *out);

/* The context in the settings' precond_options. */
struct user_preconditioner {
    user_function *apply, *apply_transposed;
    void *context;
    const struct assembly *assembly;
    bool is_tested;      /* for linearity */
    double nonlinearity; /* the relative error that the test found */
    int failure;         /* the first result of the present solve that was not 0 */
};

extern const struct preconditioner_type precond_user;

/* The relative error of M \ (u + v) against M \ u + M \ v. The function is tested only once, and
 * the call is collective. */
double user_preconditioner_nonlinearity(struct user_preconditioner *user);

#endif
