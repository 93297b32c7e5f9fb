/* Moving vectors between the user's layout and that of an assembly's operator. Every function is
 * collective. */
#ifndef PIPESTAB_VECTOR_TRANSFER_H
#define PIPESTAB_VECTOR_TRANSFER_H

#include "app/assembly/parts.h"

/* Call this before vectors move. A stencil whose vectors never move does not need the memory. */
bool assembly_create_scatters(struct assembly *assembly, struct error *error);

static inline bool assembly_has_user_layout(const struct assembly *assembly)
{
    return !assembly->scatters[BY_ROW] && assembly->request.form == FORM_ROWS;
}

/* These copy a vector from the user's layout into the operator's, padding included, and back. */
void assembly_scatter(const struct assembly *assembly, enum vector_order order, const double *user,
                      double *elements);
void assembly_gather(const struct assembly *assembly, enum vector_order order,
                     const double *elements, double *user);

#endif
