/* What the two ways of building a set-up's operator have in common. Only those files include this.
 */
#ifndef PIPESTAB_SETUP_INPUTS_H
#define PIPESTAB_SETUP_INPUTS_H

#include "app/setup/setup.h"

struct setup_inputs {
    const struct communicator *comm;
    const struct machine *machine;
    struct settings settings;
    struct decomposition decomposition;
    bool reorder;
};

/* Refuses a problem that would not fit in memory, before it is allocated. `other_bytes` is what the
 * set-up holds besides the solver and the operator. What memory is left limits the factors' fill.
 */
bool setup_check_memory(struct setup_inputs *inputs, struct footprint footprint, double other_bytes,
                        struct error *error);

/* Each builds `setup->a`, or gives it the matrix's new values. An update that fails calls for a new
 * set-up. All are collective. */
bool grid_setup_build(struct setup *setup, struct setup_inputs *inputs, struct error *error);
bool grid_setup_update(struct setup *setup, bool keep_preconditioner, struct error *error);
bool stored_setup_build(struct setup *setup, struct setup_inputs *inputs, struct error *error);
bool stored_setup_update(struct setup *setup, bool keep_preconditioner, struct error *error);

#endif
