/* The members of an archive, one after another, by libarchive. A file that is only compressed
 * counts as an archive of one. A function that fails leaves the cause in the error, without the
 * path. */
#ifndef PIPESTAB_BUNDLE_H
#define PIPESTAB_BUNDLE_H

#include "comm/pool.h"

/* Fills the buffer, unless the data ends. Returns the count, or -1. */
typedef long byte_reader(void *context, void *buffer, size_t count, struct error *error);

/* NULL on failure, which in a build without libarchive says how to unpack such a `packing`. */
struct bundle *bundle_open(struct pool *pool, byte_reader *read, void *context, const char *packing,
                           struct error *error);
void bundle_close(struct bundle *bundle);

/* Moves on to the next regular file. Its name is NULL after the last, and its size may be infinite.
 */
bool bundle_next(struct bundle *bundle, const char **name, double *size, struct error *error);
byte_reader bundle_read;

#endif
