/* The best x of a solve, over all of its restarts and attempts. The workspace's `best` holds it
 * while the iteration runs, and the workspace's x when the attempt has ended. */
#ifndef PIPESTAB_BEST_ITERATE_H
#define PIPESTAB_BEST_ITERATE_H

#include "app/solver/accuracy/true_residual.h"
#include "app/solver/spec/workspace.h"

struct best_keeper {
    struct best_iterate best;
    const struct workspace *vectors;
    const double *x;       /* where the best x is */
    bool is_guess;         /* it is the initial guess, whose norms have not been computed */
    double guess_residual; /* the guess's relative residual, as the iteration measured it */
};

/* Takes over the best x of earlier attempts, or else saves the guess. */
void best_begin(struct best_keeper *keeper, struct worker *worker,
                const struct best_iterate *earlier);

/* Keeps the checked x if it is better. An x whose unscaled residual meets `goal` is better than one
 * whose residual does not, and between two that meet it the scaled residual decides. If `is_final`,
 * the iteration will not change that x again, so it is not copied. */
void best_consider(struct best_keeper *keeper, struct worker *worker,
                   const struct true_residual *checked, double recursive_residual, double goal,
                   bool is_final);

/* Makes the checked x the best one, whatever its residual is. It is not copied. */
void best_accept(struct best_keeper *keeper, const struct true_residual *checked,
                 double recursive_residual);

#endif
