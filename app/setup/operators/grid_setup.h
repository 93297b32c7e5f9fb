/* The operator of a set-up, for a stencil on a grid. Both functions are collective. */
#ifndef PIPESTAB_GRID_SETUP_H
#define PIPESTAB_GRID_SETUP_H

#include "app/setup/operators/setup_parts.h"

/* Builds `setup->a`. */
bool grid_setup_build(struct setup *setup, struct setup_inputs *inputs, struct error *error);

/* Gives it the matrix's new values. If that fails, the set-up must be built again. */
bool grid_setup_update(struct setup *setup, bool keep_preconditioner, struct error *error);

#endif
