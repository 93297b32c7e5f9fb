/* Telling files apart by their first bytes. */
#ifndef PIPESTAB_FORMATS_H
#define PIPESTAB_FORMATS_H

#include <stdbool.h>
#include <stddef.h>

enum { HEAD_BYTES = 1024 };

struct head {
    unsigned char byte[HEAD_BYTES];
    size_t count;
};

/* The name of the archive or compression, other than gzip, or NULL. */
const char *compression_of(const struct head *head);

/* The encoding that the file's byte-order mark names, if that is UTF-16; or NULL. */
const char *utf16_encoding_of(const struct head *head);

#define BY_CONVERTER "; convert it with: pipestab-convert FILE > FILE.mtx"

/* What the file is and how to convert it, if it is of a known kind that is not read; or NULL. */
const char *unsupported_format_of(const struct head *head);

/* The bytes of an integer, 4 or 8, if this is a matrix or vector in PETSc's binary format; or 0. */
enum { PETSC_VECTOR = 1211214, PETSC_MATRIX = 1211216 };
int petsc_width_of(const struct head *head);

#endif
