/* The ways to try on a system, cheapest first. A named preconditioner has one, and a second with
 * the rows equilibrated if they differ widely. The automatic choice goes on to exact factors. */
#ifndef PIPESTAB_LADDER_H
#define PIPESTAB_LADDER_H

#include "app/api/given.h"
#include "app/solver/spec/method.h"

struct rung {
    const struct precond *precond;
    double drop;
    bool match, equilibrate;
    int blocks;    /* fewer than there are threads; or 0 */
    int patience;  /* as in the settings */
    bool decisive; /* if it can be built and still fails, nothing after it will do better */
};

enum { MOST_RUNGS = 32 };
struct ladder {
    struct rung rungs[MOST_RUNGS];
    int count;
};

/* `threads` are those of all ranks. */
struct ladder ladder_for(const struct given *given, const struct settings *settings, int threads);
bool same_rung(struct rung a, struct rung b);

#endif
