/* When to stop and when to restart. The recursive residual only proposes; b - A x decides. */
#ifndef PIPESTAB_STOPPING_H
#define PIPESTAB_STOPPING_H

#include "app/solver/settings.h"

struct worker;

/* The norms of b - A x and of its distance from r, and the x that they belong to. */
struct audit {
    double true_residual, gap;
    const double *x;
};

/* Norms here are not relative. */
struct stopping {
    enum status status;   /* why the last cycle ended */
    bool broken;          /* a coefficient broke down in this cycle */
    uint64_t shadow_seed; /* if not 0, cycles take a pseudo-random shadow residual */

    double target;         /* for the recursive residual */
    double cycle_residual; /* at the start of this cycle */
    double lowest;         /* of the recursive residual in this cycle */

    struct audit audit; /* the latest */
    int64_t audit_iteration;
    double audit_residual; /* the recursive one, then */

    double best, best_at_restart;
    int fruitless_restarts;
    int64_t restarts;
};

struct audit audit_solution(struct worker *w, enum reduction_kind kind);

void stopping_begin_solve(struct worker *w);
void stopping_begin_cycle(struct worker *w);
bool stopping_would_accept(const struct worker *w, double recursive_residual);
bool stopping_ends_cycle(struct worker *w);

/* After a cycle: whether to run another. If so, x is where it should start. */
bool stopping_restarts(struct worker *w);

/* Leaves the answer in x, and its true residual in the audit. */
void stopping_finish(struct worker *w);

#endif
