/* The operator of a set-up, for stored rows. Both functions are collective. */
#ifndef PIPESTAB_STORED_SETUP_H
#define PIPESTAB_STORED_SETUP_H

#include "app/setup/operators/setup_parts.h"

/* Builds `setup->a`. */
bool stored_setup_build(struct setup *setup, struct setup_inputs *inputs, struct error *error);

/* Gives it the matrix's new values. If that fails, the set-up must be built again. */
bool stored_setup_update(struct setup *setup, bool keep_preconditioner, struct error *error);

#endif
