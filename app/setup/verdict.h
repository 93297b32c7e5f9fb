/* The one verdict on a solve. It is reached last, from the residuals of the x that the caller gets.
 */
#ifndef PIPESTAB_VERDICT_H
#define PIPESTAB_VERDICT_H

#include "app/preconditioner/user_preconditioner.h"
#include "app/setup/outcome.h"

#define DEFAULT_B_IS_ZERO                                                                          \
    "the rows sum to zero, so the default b, which is A times a constant, is zero; give a b "      \
    "with " SETTING("rhs") " or " SETTING("random-rhs")

/* Whether each residual that is too large is about as small as the floor that rounding sets. */
bool verdict_is_at_floor(const struct outcome *outcome, struct residual_norms floor);

/* Sets the status, and after a failure the diagnosis. This is collective. `b` is in the user's
 * layout, and `has_b` is the same on all ranks. */
void verdict_reach(struct outcome *outcome, const struct user_matrix *matrix,
                   const struct config *config, bool has_b, const double *b);

/* Pipelined methods need a linear M. If one was slow or failed, this tests the user's function, and
 * adds a warning to the outcome if it is not linear. It is collective. */
void verdict_review_user_preconditioner(struct outcome *outcome, struct user_preconditioner *user);

#endif
