/* Compact storage for the coefficients of a grid. A line holds one coefficient for all points of a
 * grid row. A line that equals a neighbouring one is not stored again, so a symmetric matrix keeps
 * each coupling once, and a region of constant coefficients stays in cache. */
#ifndef PIPESTAB_ARRAY_STORE_H
#define PIPESTAB_ARRAY_STORE_H

#include <string.h>

/* Returns whichever candidate has the same bytes as the line. Otherwise it keeps the line at
 * `*next`, where the caller may have written it already, and moves `*next` past it. A candidate may
 * be NULL. */
static inline const void *line_keep(char **next, const void *line, size_t bytes, const void *first,
                                    const void *second)
{
    if (first && memcmp(line, first, bytes) == 0)
        return first;
    if (second && memcmp(line, second, bytes) == 0)
        return second;
    if (line != *next)
        line = memcpy(*next, line, bytes);
    *next += bytes;
    return line;
}

#endif
