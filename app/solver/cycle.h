/* The steps that all four methods share. A cycle is the run of iterations between two restarts. */
#ifndef PIPESTAB_CYCLE_H
#define PIPESTAB_CYCLE_H

#include "app/solver/vectors.h"
#include "app/solver/worker.h"

/* r = b - A x, a shadow residual, and no search direction yet. */
void begin_cycle(struct worker *w);

/* The last of the sums that ride in an iteration's closing reduction. */
enum sum last_sum(const struct worker *w);

/* Call after the closing reduction, while the operands hold this iteration's coefficients. Counts
 * the iteration, and updates the residual norm, the gap bound and the replacement trigger. */
void take_stock(struct worker *w);

/* Call with the next iteration's coefficients in place. Monitors, and says whether to iterate. */
bool carry_on(struct worker *w);

/* a / b; or 0, noting a breakdown, if that is not a usable coefficient. */
double quotient(struct worker *w, double a, double b);

/* BiCGStab's omega, from the halfway sums. */
double choose_omega(struct worker *w);

#endif
