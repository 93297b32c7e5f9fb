/* The one verdict on a solve. It is reached last, from the residuals of the x that the caller gets.
 */
#ifndef PIPESTAB_VERDICT_H
#define PIPESTAB_VERDICT_H

#include "app/setup/outcome.h"

/* Whether both the unscaled and the row-scaled residual are small enough. */
bool verdict_meets_tolerance(const struct outcome *outcome, const struct user_matrix *matrix);

/* Whether each residual that is too large is about as small as the floor that rounding sets. */
bool verdict_is_at_floor(const struct outcome *outcome, const struct user_matrix *matrix,
                         struct residual_norms floor);

/* Sets the status, and the warning or the diagnosis. This is collective after a failure. `b` is in
 * the user's layout, and `has_b` is the same on all ranks. */
void verdict_reach(struct outcome *outcome, const struct user_matrix *matrix,
                   const struct config *config, bool has_b, const double *b);

#endif
