/* When to stop and when to restart. The recursive residual only proposes; b - A x decides.
 * It owns the status, and the best x so far. */
#ifndef PIPESTAB_STOPPING_H
#define PIPESTAB_STOPPING_H

#include "app/solver/accuracy/true_residual.h"
#include "app/solver/control/iteration_state.h"
#include "app/solver/spec/workspace.h"

/* Norms here are not relative. */
struct stopping {
    const struct settings *settings;
    const struct workspace *vectors;
    struct iteration_state *now;

    enum status status;   /* why the last cycle ended */
    bool broken;          /* a coefficient broke down in this cycle */
    uint64_t shadow_seed; /* if not 0, cycles take a pseudo-random shadow residual */

    double target;         /* for the recursive residual */
    double cycle_residual; /* at the start of this cycle */
    double lowest;         /* of the recursive residual in this cycle */

    struct true_residual checked; /* the latest */
    int64_t check_iteration;
    double residual_at_check; /* the recursive one, then */

    double last_gain; /* the recursive residual at its last real gain, in any cycle */
    int64_t last_gain_iteration;
    bool stalled, stopped_by_user; /* by the observer's judge */

    double best, best_at_restart;
    int failed_restarts;
    int64_t restarts;
};

/* Set the three pointers first, and leave the rest zero. */
void stopping_begin_solve(struct stopping *stopping, struct worker *worker);
void stopping_begin_cycle(struct stopping *stopping);
bool stopping_would_accept(const struct stopping *stopping, double recursive_residual);
bool stopping_ends_cycle(struct stopping *stopping, struct worker *worker);

/* After a cycle: whether to run another. If so, x is where it should start. */
bool stopping_restarts(struct stopping *stopping, struct worker *worker);

/* Leaves the answer in x, and its true residual in the audit. */
void stopping_finish(struct stopping *stopping, struct worker *worker);

#endif
