/* Vectors between a Matrix Market file on rank 0 and the ranks' places. Both are collective. */
#ifndef PIPESTAB_VECTOR_FILES_H
#define PIPESTAB_VECTOR_FILES_H

#include "app/operator/operator.h"
#include "comm/error.h"

#include <stdio.h>

/* The owned places; or NULL, with the same error on all ranks. */
double *vector_file_read(const struct world *world, struct pool *pool, const char *path,
                         const struct linear_operator *a, struct error *error);

/* Writes x times 2^exponent, with digits enough to read back the same bits. `file` counts on rank
 * 0 alone, which checks it for errors afterwards. */
void vector_file_write(const struct world *world, FILE *file, const struct linear_operator *a,
                       const double *x, int exponent);

#endif
