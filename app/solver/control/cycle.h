/* The steps that all methods share. A cycle is the run of iterations between two restarts. It
 * owns one thread's state of a solve, and hands each part what that needs. */
#ifndef PIPESTAB_CYCLE_H
#define PIPESTAB_CYCLE_H

#include "app/solver/control/monitor.h"
#include "app/solver/control/stopping.h"
#include "app/solver/sweep/sweep.h"
#include "app/solver/sweep/vectors.h"

struct cycle {
    struct worker *worker;
    const struct settings *settings;
    struct standing now;
    double omega; /* of the last iteration; a replacement clears the operands' copy */
    struct replacement replacement;
    struct stopping stopping;
    struct monitor monitor;
};

/* r = b - A x, a shadow residual, and no search direction yet. */
void begin_cycle(struct cycle *c);

/* The last of the sums that ride in an iteration's closing reduction. */
enum sum last_sum(const struct cycle *c);

/* Call after the closing reduction, while the operands hold this iteration's coefficients. Counts
 * the iteration, and updates the residual norm, the gap bound and the replacement trigger. */
void take_stock(struct cycle *c);

/* The same, where the totals are those of an earlier sweep, which had these coefficients. */
void take_stock_of(struct cycle *c, struct coefficients step);

/* Call with the next iteration's coefficients in place. Monitors, and says whether to iterate. */
bool carry_on(struct cycle *c);

/* a / b; or 0, noting a breakdown, if that is not a usable coefficient. */
double quotient(struct cycle *c, double a, double b);

/* BiCGStab's omega, from the halfway sums. */
double choose_omega(struct cycle *c);

#endif
