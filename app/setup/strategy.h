/* The ways to try on a system, cheapest first. A named preconditioner has one, and a second with
 * the rows equilibrated if they differ widely. The automatic choice goes on to exact factors. */
#ifndef PIPESTAB_STRATEGY_H
#define PIPESTAB_STRATEGY_H

#include "app/setup/user_matrix.h"
#include "app/solver/spec/method.h"

struct strategy {
    const struct preconditioner_type *precond;
    double drop;
    bool match, equilibrate;
    int blocks;      /* fewer than there are threads; or 0 */
    int stall_limit; /* as in the settings */
    bool decisive;   /* if it can be built and still fails, nothing after it will do better */
};

enum { MOST_STRATEGIES = 32 };
struct strategy_list {
    struct strategy items[MOST_STRATEGIES];
    int count;
};

/* `threads` are those of all ranks. */
struct strategy_list strategies_for(const struct user_matrix *matrix,
                                    const struct settings *settings, int threads);
bool same_strategy(struct strategy a, struct strategy b);

#endif
