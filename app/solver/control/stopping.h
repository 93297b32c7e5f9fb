/* When an attempt ends, and why. The recursive residual only proposes convergence, and the true
 * residual b - A x decides. */
#ifndef PIPESTAB_STOPPING_H
#define PIPESTAB_STOPPING_H

#include "app/solver/control/best_iterate.h"
#include "app/solver/control/iteration_state.h"

/* The norms in this structure are absolute. */
struct stopping {
    const struct settings *settings;
    const struct task *task;
    const struct workspace *vectors;
    struct iteration_state *now;

    struct criteria criteria;
    struct trend trend;
    enum ending ending;            /* ENDING_NONE while the attempt goes on */
    enum ending pending;           /* why the recurrences cannot go on, if they cannot */
    double start_residual, lowest; /* the recursive residual: at first, and its least so far */

    struct true_residual checked; /* the latest check */
    int64_t check_iteration;
    double residual_at_check; /* the recursive residual at that check */
    struct best_keeper keeper;
};

/* Set the four pointers first, and leave the rest zero. */
void stopping_begin(struct stopping *stopping, struct worker *worker);

/* Call this once the initial residual is known. */
void stopping_set_target(struct stopping *stopping);

bool stopping_would_accept(const struct stopping *stopping, double recursive_residual);

/* Whether this is a solve to a tolerance, with a preconditioner that leaves few iterations. */
static inline bool has_few_iterations(const struct stopping *stopping)
{
    return stopping->settings->precond->is_multigrid && !stopping->settings->fixed_iterations;
}

/* Call this between iterations. */
enum ending stopping_test(struct stopping *stopping, struct worker *worker);

/* Leaves the last and the best iterate where struct result says, and returns the last. */
struct iterate stopping_finish(struct stopping *stopping, struct worker *worker);

#endif
