/* Building a set-up, and renewing it after new values. Every function is collective. */
#ifndef PIPESTAB_SETUP_H
#define PIPESTAB_SETUP_H

#include "app/setup/operators/vector_transfer.h"

/* `user_context` is for the user's own preconditioner. On failure nothing is left built. */
bool setup_create(struct setup *setup, struct user_matrix *matrix, const struct machine *machine,
                  const struct config *config, struct strategy strategy, void *user_context,
                  struct error *error);
void setup_destroy(struct setup *setup);

/* Takes the matrix's new values without allocating. If this fails, build the set-up again. */
bool setup_update_values(struct setup *setup, bool keep_preconditioner, struct error *error);

#endif
