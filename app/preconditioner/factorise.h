/* Incomplete factorisation without fill of a diagonal block of the operator. */
#ifndef PIPESTAB_FACTORISE_H
#define PIPESTAB_FACTORISE_H

#include "app/preconditioner/preconditioner.h"

/* L D U, with unit L and U and columns counted from the block's first place. */
struct factors {
    struct csr lower, upper;
    double *inverse_pivot; /* 0 on padding; the caller provides it */
};

/* ICC(0) is ILU(0) of a symmetric matrix, with the demand that the pivots be positive. */
bool factorise(struct block_of block, bool cholesky, struct pool *pool, struct factors *factors,
               struct error *error);

#endif
