/* Reading Matrix Market files, on one rank. Errors give the file, the line and the cause.
 *
 * Nothing is allocated on a header's word until it has been checked against the size of the file
 * and against `memory`, the bytes that the reader may use. */
#ifndef PIPESTAB_MARKET_READER_H
#define PIPESTAB_MARKET_READER_H

#include "app/operator/sparse_matrix.h"
#include "comm/error.h"

/* A square matrix, with repeated entries summed. */
bool market_read_matrix(struct pool *pool, const char *path, double memory,
                        struct sparse_matrix *matrix, struct error *error);

/* A single column or row of the given length, or NULL. */
double *market_read_vector(struct pool *pool, const char *path, double memory, int64_t length,
                           struct error *error);

#endif
