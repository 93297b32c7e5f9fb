/* When to stop and when to restart. The recursive residual only proposes; b - A x decides.
 * It owns the status, and the best x so far. */
#ifndef PIPESTAB_STOPPING_H
#define PIPESTAB_STOPPING_H

#include "app/solver/accuracy/audit.h"
#include "app/solver/control/standing.h"
#include "app/solver/spec/workspace.h"

/* Norms here are not relative. */
struct stopping {
    const struct settings *settings;
    const struct workspace *vectors;
    struct standing *now;

    enum status status;   /* why the last cycle ended */
    bool broken;          /* a coefficient broke down in this cycle */
    uint64_t shadow_seed; /* if not 0, cycles take a pseudo-random shadow residual */

    double target;         /* for the recursive residual */
    double cycle_residual; /* at the start of this cycle */
    double lowest;         /* of the recursive residual in this cycle */

    struct audit audit; /* the latest */
    int64_t audit_iteration;
    double audit_residual; /* the recursive one, then */

    double milestone; /* the recursive residual at its last real gain, in any cycle */
    int64_t milestone_iteration;
    bool stalled, dismissed; /* by the observer's judge */

    double best, best_at_restart;
    int fruitless_restarts;
    int64_t restarts;
};

/* Set the three pointers first, and leave the rest zero. */
void stopping_begin_solve(struct stopping *it, struct worker *w);
void stopping_begin_cycle(struct stopping *it);
bool stopping_would_accept(const struct stopping *it, double recursive_residual);
bool stopping_ends_cycle(struct stopping *it, struct worker *w);

/* After a cycle: whether to run another. If so, x is where it should start. */
bool stopping_restarts(struct stopping *it, struct worker *w);

/* Leaves the answer in x, and its true residual in the audit. */
void stopping_finish(struct stopping *it, struct worker *w);

#endif
