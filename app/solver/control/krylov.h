/* The steps that all methods share, and one thread's state of a solve. */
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
    double omega;            /* of the last iteration; a replacement clears the operands' copy */
    double earlier_residual; /* one iteration before `now`, or 0 */
    double coming_residual;  /* one iteration after it, once omega is known */
    struct replacement replacement;
    struct stopping stopping;
    struct monitor monitor;
};

/* Computes r = b - A x, chooses the shadow residual, and clears the search directions. */
void krylov_start(struct krylov *krylov);

/* The last of the sums that an iteration's closing reduction carries. */
int last_sum(const struct krylov *krylov);

/* Call after the closing reduction, while the operands hold this iteration's coefficients. Counts
 * the iteration, and updates the residual norm, the gap bound and the replacement trigger. */
void record_residual(struct krylov *krylov);

/* Like record_residual, for totals that come from an earlier sweep with these coefficients. */
void record_lagged_residual(struct krylov *krylov, struct coefficients step);

/* Call with the next iteration's coefficients in place. Monitors, and says whether to iterate. */
bool should_continue(struct krylov *krylov);

/* Returns a / b. If that is zero or not finite, it records a breakdown and returns 0. */
double quotient(struct krylov *krylov, double a, double b);

/* BiCGStab's omega, from the halfway sums. */
double choose_omega(struct krylov *krylov);

#endif
