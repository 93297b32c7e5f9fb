/* Moving vectors between the user's layout and that of a set-up's operator. Every function is
 * collective. */
#ifndef PIPESTAB_VECTOR_TRANSFER_H
#define PIPESTAB_VECTOR_TRANSFER_H

#include "app/setup/operators/setup_parts.h"

/* Call this before vectors move. A stencil whose vectors never move does not need the memory. */
bool setup_create_scatters(struct setup *setup, struct error *error);

static inline bool setup_has_user_layout(const struct setup *setup)
{
    return !setup->scatters[BY_ROW] && !setup->a->stencil;
}

/* These copy a vector from the user's layout into the operator's, padding included, and back. */
void setup_scatter(const struct setup *setup, enum vector_order order, const double *user,
                   double *elements);
void setup_gather(const struct setup *setup, enum vector_order order, const double *elements,
                  double *user);

#endif
