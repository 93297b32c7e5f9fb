/* Residual replacement: when to recompute the recursive vectors from their definitions, and how.
 * It owns the trigger, and the workspace's vectors of the group update. */
#ifndef PIPESTAB_REPLACEMENT_H
#define PIPESTAB_REPLACEMENT_H

#include "app/solver/accuracy/gap_bound.h"
#include "app/solver/spec/workspace.h"
#include "app/solver/sweep/worker.h"

struct replacement {
    const struct settings *settings;
    const struct workspace *vectors;
    bool due;        /* in the coming iteration */
    bool recomputed; /* r was recomputed in this iteration */
    bool starting;   /* it was recomputed because an attempt starts */
    bool armed; /* periodic: the residual is still large; auto: the bound is below the threshold */
    double first_residual; /* of the attempt */
    double harmless_gap;   /* a gap bound below this calls for no automatic replacement */
    int64_t count;
};

/* r = b - A x at the start of an attempt. If x is known to be zero, no product is made. */
void replacement_start(struct replacement *replacement, struct worker *worker, bool x_is_zero);

/* Decides, after an iteration, whether the next one replaces. */
void replacement_consider(struct replacement *replacement, int64_t iteration, double residual,
                          const struct gap_bound *bound);

/* r = b - A x, and the group update if it is in use. Discards the running sums, unless they
 * are a lagging method's, which has yet to send them. */
void replace_residual(struct replacement *replacement, struct worker *worker);

/* k, w, s, l and z of a pipelined method, from r and g. */
void replace_auxiliaries(const struct replacement *replacement, struct worker *worker);

/* The whole solution so far. With the group update it is formed in the first spare vector. */
double *current_solution(const struct workspace *vectors, struct worker *worker);

/* Also returns the whole solution, but needs no spare vector: it makes a group update that
 * leaves r alone. The result is rounded differently. */
double *group_update(const struct workspace *vectors, struct worker *worker);

#endif
