/* Reading a matrix or a vector in any format, on one rank, within `memory` bytes. */
#ifndef PIPESTAB_INPUT_H
#define PIPESTAB_INPUT_H

#include "app/input/reading.h"
#include "app/input/source.h"

/* `has_rhs` says whether the file also holds a right-hand side. */
bool input_matrix(struct pool *pool, const char *path, double memory, struct sparse_matrix *matrix,
                  bool *has_rhs, struct error *error);

/* NULL on failure. */
double *input_vector(struct pool *pool, const char *path, enum role role, double memory,
                     struct wanted_vector wanted, struct error *error);

#endif
