/* The bytes of one input: a file or "-" for standard input, plain, compressed or in an archive.
 * In an archive that is laid out as SuiteSparse's, X.mtx is the matrix, X_b.mtx the right-hand side
 * and X_x.mtx a solution. An archive of one file holds whatever is asked for. */
#ifndef PIPESTAB_SOURCE_H
#define PIPESTAB_SOURCE_H

#include "app/input/archive_reader.h"
#include "app/input/formats.h"

#include <zlib.h>

enum role { ROLE_MATRIX, ROLE_RHS, ROLE_GUESS };

struct source {
    char name[512];  /* the path, and the member in brackets */
    double capacity; /* the most bytes that it can hold; infinite if unknown */
    struct head head;
    size_t head_read;
    bool has_rhs; /* beside a matrix; known after source_finish */

    gzFile file;
    struct archive_reader *archive; /* replaces it, and reads from `outer` */
    struct source *outer;
};

/* NULL on failure. */
struct source *source_open(struct pool *pool, const char *path, enum role role,
                           struct error *error);
void source_close(struct source *source); /* accepts NULL */

/* Its errors lack the name. */
byte_reader source_read;

/* After a matrix, looks through the rest of an archive, and fails if that has another. */
bool source_finish(struct source *source, struct error *error);

#endif
