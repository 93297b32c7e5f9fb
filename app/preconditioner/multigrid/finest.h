/* The finest level's matrix, which is the operator's in single precision. A matrix whose couplings
 * have the other sign is negated, which makes no difference to a Krylov method. */
#ifndef PIPESTAB_MULTIGRID_FINEST_H
#define PIPESTAB_MULTIGRID_FINEST_H

#include "app/operator/operator.h"
#include "app/preconditioner/multigrid/row_builder.h"

void finest_fill(const struct linear_operator *a, struct row_builder *builder);

#endif
