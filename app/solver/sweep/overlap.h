/* The work that hides a reduction. While the reduction is in flight, a product is computed block by
 * block and stored, wherever that shortens the next sweep. This stops as soon as the reduction has
 * arrived, and the sweep computes the remaining blocks. */
#ifndef PIPESTAB_OVERLAP_H
#define PIPESTAB_OVERLAP_H

#include "app/solver/sweep/product.h"

/* Starts the product and the posted reduction, and works until the reduction has arrived. */
void overlap(struct worker *worker, struct product *product);

/* Computes out = A in. The rules of send_halo apply to `in`. */
void multiply(struct worker *worker, double *in, double *out);

#endif
