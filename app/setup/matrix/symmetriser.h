/* The scaling that lets multigrid see a matrix as plain diffusion, however its rows or columns were
 * scaled: by the cells' volumes, say, or by the exponential of a potential. */
#ifndef PIPESTAB_SYMMETRISER_H
#define PIPESTAB_SYMMETRISER_H

#include "app/setup/matrix/user_matrix.h"

/* Returns the factors in the user's layout, from the pool; or NULL if the matrix is best left as it
 * is, or memory ran out. It is collective. */
double *symmetriser_find(const struct user_matrix *matrix, struct pool *pool, bool *of_columns);

/* Whether factors that were found for earlier values make a sample of the present ones symmetric.
 * It is collective, and allocates nothing. */
bool symmetriser_still_holds(const struct user_matrix *matrix, const double *factors,
                             bool of_columns);

#endif
