/* Singular systems whose null space is the constant vector. Both functions are collective. */
#ifndef PIPESTAB_NULL_SPACE_H
#define PIPESTAB_NULL_SPACE_H

#include "app/setup/matrix/user_matrix.h"

/* Fails unless every row of the matrix sums to zero. */
bool null_space_check(const struct user_matrix *matrix, struct error *error);

/* Subtracts a vector's mean, in the user's layout. Returns the norm of what was removed, relative
 * to that of the vector. */
double null_space_remove(const struct user_matrix *matrix, const double *in, double *out);

#endif
