/* Shadow work: while a reduction or a halo is in flight, the operator is applied block by block and
 * the results are stored, where that shortens the next sweep. As soon as both have arrived this
 * stops, and a sweep takes over. The arithmetic and its order are the same wherever that switch
 * falls. */
#ifndef PIPESTAB_SHADOW_H
#define PIPESTAB_SHADOW_H

#include "app/solver/sweep/product.h"

/* Starts the product and the posted reduction, if any, and works until both have arrived.
 * Returns whether there was time for every block that is worth storing. */
bool shadow(struct worker *w, struct product *product);

/* All the work of `shadow`, however soon the messages arrive. */
void shadow_in_full(struct worker *w, struct product *product);

/* out = A in, on the terms of send_halo. */
void multiply(struct worker *w, double *in, double *out);

#endif
