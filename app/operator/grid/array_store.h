/* Compact storage for the coefficients of a grid. An array holds one coefficient for all points of
 * a grid row. An array that equals a neighbouring one is not stored again, so a symmetric matrix
 * keeps each coupling once, and a region of constant coefficients stays in cache. */
#ifndef PIPESTAB_ARRAY_STORE_H
#define PIPESTAB_ARRAY_STORE_H

#include <string.h>

/* Returns whichever candidate has the same bytes as the array. Otherwise it keeps the array at
 * `*next`, where the caller may have written it already, and moves `*next` past it. A candidate may
 * be NULL. */
static inline const void *array_keep(char **next, const void *array, size_t bytes,
                                     const void *first, const void *second)
{
    if (first && memcmp(array, first, bytes) == 0)
        return first;
    if (second && memcmp(array, second, bytes) == 0)
        return second;
    if (array != *next)
        array = memcpy(*next, array, bytes);
    *next += bytes;
    return array;
}

#endif
