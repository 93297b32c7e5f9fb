/* Vectors between a file on rank 0 and the user's layout. Both are collective. */
#ifndef PIPESTAB_VECTOR_FILES_H
#define PIPESTAB_VECTOR_FILES_H

#include "app/input/input.h"
#include "app/matrix/user_matrix.h"

#include <stdio.h>

/* NULL, with the same error on all ranks, on failure. */
double *vector_file_read(struct user_matrix *matrix, const char *path, enum role role,
                         int64_t column, struct error *error);

/* With digits enough to read back the same bits. `file` counts on rank 0 alone, which checks it for
 * errors afterwards. */
void vector_file_write(const struct user_matrix *matrix, FILE *file, const double *x);

#endif
