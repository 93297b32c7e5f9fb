/* The finest level's matrix, which is the operator's in single precision. A matrix whose couplings
 * have the other sign is negated, which makes no difference to a Krylov method. */
#ifndef PIPESTAB_MULTIGRID_FINEST_H
#define PIPESTAB_MULTIGRID_FINEST_H

#include "app/preconditioner/multigrid/row_builder.h"
#include "app/preconditioner/preconditioner.h"

/* The ghosts of the scaling must be in place. */
void finest_fill(const struct linear_operator *a, struct scaling scaling,
                 struct row_builder *builder);

/* A collapsed stencil is stiffer than the wide one for rough vectors, which a cycle therefore
 * corrects too little. This finds the diagonal W, on elements [begin, end), with which
 * cycle(r) + W r makes up for most of that. */
void finest_rough_weights(const struct linear_operator *a, size_t begin, size_t end,
                          float *weights);

#endif
