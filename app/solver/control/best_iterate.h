/* The best x of a solve, over all of its attempts. The workspace's `best` holds it. */
#ifndef PIPESTAB_BEST_ITERATE_H
#define PIPESTAB_BEST_ITERATE_H

#include "app/solver/accuracy/true_residual.h"
#include "app/solver/spec/workspace.h"

struct best_keeper {
    const struct workspace *vectors;
    struct iterate best;
    bool is_new;      /* it comes from this attempt */
    bool is_verified; /* if not, only its recursive residual is known */
    bool is_last;     /* it is the attempt's last iterate, and has not been copied */
};

/* Takes over the best x of earlier attempts, or else saves the guess. */
void best_begin(struct best_keeper *keeper, struct worker *worker, const struct task *task);

/* The best x's residual relative to b, with the rows roughly as the operator has them. */
double best_residual(const struct best_keeper *keeper, const struct task *task);

/* An x whose unscaled residual meets the tolerance is better than one whose residual does not, and
 * between two that meet it the scaled residual decides. */
bool best_is_beaten_by(const struct best_keeper *keeper, const struct true_residual *checked,
                       struct residual_norms tolerance);

/* Makes an iterate the best one. `x` is NULL for the attempt's last iterate. */
void best_keep(struct best_keeper *keeper, struct worker *worker, struct iterate iterate,
               const double *x);

/* Keeps the iteration's present x on the word of its recursive residual, which saves a product. */
void best_keep_unverified(struct best_keeper *keeper, struct worker *worker,
                          double recursive_residual);

#endif
