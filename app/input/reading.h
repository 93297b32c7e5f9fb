/* What the readers of all formats share. Nothing is allocated on a header's word until it has been
 * checked against the size of the file and against the memory. A reader that returns false has set
 * the error, unless a pool is exhausted. */
#ifndef PIPESTAB_READING_H
#define PIPESTAB_READING_H

#include "app/operator/sparse/sparse_matrix.h"

#include <inttypes.h>

/* A file this small is read even if its header overstates, so that the error is at the very line.
 * It is also how many more rows than entries a matrix may have. */
enum { SMALL = 1 << 16 };

struct read_request {
    struct pool *pool, *scratch; /* for the result, and for all else */
    double memory;               /* the bytes that it may use */
    struct error *error;
};

struct wanted_vector {
    int64_t length;
    int64_t column; /* of a file that has several, from 1; or 0 */
    bool lenient;   /* a file of one column serves for any */
};

/* Sets the column to keep, from 0. */
static inline bool choose_column(struct wanted_vector wanted, int64_t columns, int64_t *column,
                                 struct error *cause)
{
    *column = wanted.column > 0 ? wanted.column - 1 : 0;
    if (columns > 1 && wanted.column == 0)
        return FAIL(cause,
                    "this has %" PRId64 " columns; choose one with " SETTING("rhs-column") " K",
                    columns);
    *column = columns == 1 && wanted.lenient ? 0 : *column;
    return *column < columns ||
           FAIL(cause,
                SETTING("rhs-column") " %" PRId64 " asks for more than the %" PRId64
                                      " that this has",
                wanted.column, columns);
}

#endif
