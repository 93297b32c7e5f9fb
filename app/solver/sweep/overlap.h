/* Shadow work: while a reduction or a halo is in flight, the operator is applied block by block and
 * the results are stored, where that shortens the next sweep. As soon as both have arrived this
 * stops, and a sweep takes over. The arithmetic and its order are the same wherever that switch
 * falls. */
#ifndef PIPESTAB_OVERLAP_H
#define PIPESTAB_OVERLAP_H

#include "app/solver/sweep/product.h"

/* Starts the product and the posted reduction, if any, and works until both have arrived.
 * Returns whether there was time for every block that is worth storing. */
bool overlap(struct worker *worker, struct product *product);

/* All the work of `overlap`, however soon the messages arrive. */
void overlap_in_full(struct worker *worker, struct product *product);

/* out = A in, on the terms of send_halo. */
void multiply(struct worker *worker, double *in, double *out);

#endif
