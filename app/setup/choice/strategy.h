/* The strategies to try on a system, in the order of their predicted times. A named preconditioner
 * has one, and is tried again with equilibrated rows if that fails and the rows differ in scale.
 * The automatic choice has a long list, which ends with exact factors. No clock has a say in it. */
#ifndef PIPESTAB_STRATEGY_H
#define PIPESTAB_STRATEGY_H

#include "app/matrix/user_matrix.h"
#include "app/setup/options/config.h"

struct strategy {
    const struct preconditioner_type *precond;
    struct precond_options options;
    struct operator_request request;
    int stall_limit, worthwhile_iterations; /* as in the criteria */
    bool tries_cg; /* the automatic method may be CG, although the matrix may be indefinite */
    bool decisive; /* if it can be built and still fails, no later strategy will do better */
};

/* A symmetric matrix that is diagonally dominant is sure to be positive semidefinite. */
static inline bool strategy_suits_cg(const struct strategy *strategy,
                                     const struct user_matrix *matrix)
{
    return matrix->properties.symmetric && (matrix->properties.dominant || strategy->tries_cg);
}

enum { MOST_STRATEGIES = 32 };

struct strategy_list {
    struct strategy items[MOST_STRATEGIES];
    int count;
    /* Why algebraic multigrid is not on the list although it should be, or NULL. */
    const char *why_no_amg;
};

/* `threads` counts the compute threads of all ranks. This is collective, and fails if a named
 * preconditioner does not suit the matrix. */
bool strategies_list(struct user_matrix *matrix, const struct config *config, int threads,
                     struct strategy_list *list, struct error *error);

/* The first item that builds the same set-up as `strategy`, or -1. */
int strategy_index(const struct strategy_list *list, const struct strategy *strategy);

#endif
