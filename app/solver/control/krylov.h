/* The steps that all methods share. A cycle is the run of iterations between two restarts. It
 * owns one thread's state of a solve, and hands each part what that needs. */
#ifndef PIPESTAB_KRYLOV_H
#define PIPESTAB_KRYLOV_H

#include "app/solver/control/monitor.h"
#include "app/solver/control/stopping.h"
#include "app/solver/sweep/sweep.h"
#include "app/solver/sweep/vectors.h"

struct krylov {
    struct worker *worker;
    const struct settings *settings;
    struct iteration_state now;
    double omega; /* of the last iteration; a replacement clears the operands' copy */
    struct replacement replacement;
    struct stopping stopping;
    struct monitor monitor;
};

/* r = b - A x, a shadow residual, and no search direction yet. */
void begin_cycle(struct krylov *krylov);

/* The last of the sums that ride in an iteration's closing reduction. */
enum sum last_sum(const struct krylov *krylov);

/* Call after the closing reduction, while the operands hold this iteration's coefficients. Counts
 * the iteration, and updates the residual norm, the gap bound and the replacement trigger. */
void record_residual(struct krylov *krylov);

/* The same, where the totals are those of an earlier sweep, which had these coefficients. */
void record_lagged_residual(struct krylov *krylov, struct coefficients step);

/* Call with the next iteration's coefficients in place. Monitors, and says whether to iterate. */
bool should_continue(struct krylov *krylov);

/* a / b; or 0, noting a breakdown, if that is not a usable coefficient. */
double quotient(struct krylov *krylov, double a, double b);

/* BiCGStab's omega, from the halfway sums. */
double choose_omega(struct krylov *krylov);

#endif
