/* The kinds of matrix. Each function is collective, and fills in an empty user_matrix. Release the
 * matrix whether or not it succeeds. */
#ifndef PIPESTAB_KINDS_H
#define PIPESTAB_KINDS_H

#include "app/matrix/user_matrix.h"

/* stencil_matrix.c: a constant stencil. Its values are the 27 weights of pipestab_set_stencil. */
bool stencil_matrix_create(struct user_matrix *matrix, const int64_t grid[3], struct box own,
                           struct error *error);
void stencil_matrix_set(struct user_matrix *matrix, enum stencil_shape shape,
                        struct stencil_weights a);

/* coefficient_matrix.c: a stencil with `points` coefficients at each point, in the order of
 * pipestab_set_coefficients. `own` has the periodic axes. The values follow by `update_values`. */
bool coefficient_matrix_create(struct user_matrix *matrix, const int64_t grid[3], struct box own,
                               int points, struct error *error);

/* row_matrix.c: consecutive rows. The first takes over sorted rows from the matrix's own pool. The
 * second checks and copies those of pipestab_set_csr. */
bool row_matrix_adopt(struct user_matrix *matrix, size_t count, struct csr csr,
                      struct error *error);
bool row_matrix_create(struct user_matrix *matrix, int64_t count, const int64_t *start,
                       const int64_t *column, const double *values, struct error *error);

#endif
