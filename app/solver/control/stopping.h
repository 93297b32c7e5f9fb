/* When to stop and when to restart. The recursive residual only proposes convergence, and the true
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
    enum status status;   /* why the iteration was last interrupted */
    bool broken;          /* a coefficient broke down since the last restart */
    uint64_t shadow_seed; /* if not 0, restarts take a pseudo-random shadow residual */
    bool has_guess;       /* x started from a guess that has not been rejected */
    bool rejects_guess;   /* the guess overflows or b is zero, so x must start again from 0 */

    double target;           /* for the recursive residual */
    double restart_residual; /* at the last restart */
    double lowest;           /* the lowest recursive residual since then */

    struct true_residual checked; /* the latest check */
    int64_t check_iteration, restart_iteration;
    double residual_at_check; /* the recursive residual at that check */

    double last_gain; /* the recursive residual when it last fell markedly */
    int64_t last_gain_iteration;
    double first_residual, least_residual; /* recursive ones, in this attempt */
    bool stalled, is_slow, stopped_by_user;

    struct best_keeper keeper;
    double lowest_checked, lowest_at_restart; /* true residuals, in this attempt */
    int failed_restarts;
    int64_t restarts;
};

/* Set the four pointers first, and leave the rest zero. */
void stopping_begin_solve(struct stopping *stopping, struct worker *worker);

/* Call this once the initial residual is known. */
void stopping_set_target(struct stopping *stopping, bool b_is_zero);

void stopping_note_restart(struct stopping *stopping);
bool stopping_would_accept(const struct stopping *stopping, double recursive_residual);
bool stopping_interrupts(struct stopping *stopping, struct worker *worker);

/* Decides after an interruption whether to restart. If so, it puts the new start into x. */
bool stopping_restarts(struct stopping *stopping, struct worker *worker);

/* Leaves the best x in the workspace's x. */
void stopping_finish(struct stopping *stopping, struct worker *worker);

#endif
