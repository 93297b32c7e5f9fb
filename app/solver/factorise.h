/* Incomplete factorisation without fill of a diagonal block of the operator. */
#ifndef PIPESTAB_FACTORISE_H
#define PIPESTAB_FACTORISE_H

#include "app/solver/operator.h"
#include "app/solver/settings.h"
#include "comm/error.h"

/* L D U, with unit L and U and columns counted from the block's first place. */
struct factors {
    struct csr lower, upper;
    double *inverse_pivot; /* 0 on padding */
};

/* Jacobi keeps D alone. ICC(0) is ILU(0) of a symmetric matrix, with the demand that the pivots
 * be positive. Free the factors whether or not this succeeds. */
bool factorise(const struct linear_operator *a, enum precond kind, size_t begin, size_t end,
               struct factors *factors, struct error *error);

#endif
