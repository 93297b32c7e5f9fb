/* The members of an archive, one after another, by libarchive. A file that is only compressed
 * counts as an archive of one. A function that fails leaves the cause in the error, without the
 * path. */
#ifndef PIPESTAB_ARCHIVE_READER_H
#define PIPESTAB_ARCHIVE_READER_H

#include "app/base/pool.h"

/* Fills the buffer, unless the data ends. Returns the count, or -1. */
typedef long byte_reader(void *context, void *buffer, size_t count, struct error *error);

/* NULL on failure, which in a build without libarchive says how to unpack such a `compression`. */
struct archive_reader *archive_reader_open(struct pool *pool, byte_reader *read, void *context,
                                           const char *compression, struct error *error);
void archive_reader_close(struct archive_reader *archive);

/* Moves on to the next regular file. Its name is NULL after the last, and its size may be infinite.
 */
bool archive_reader_next(struct archive_reader *archive, const char **name, double *size,
                         struct error *error);
byte_reader archive_reader_read;

#endif
