/* Storing the rows of a stencil with corners. */
#ifndef PIPESTAB_WIDE_STORE_H
#define PIPESTAB_WIDE_STORE_H

#include "app/operator/grid/coefficient_field.h"

/* Takes a row's values times 2 to the exponent, and moves `*next` past the arrays that it keeps. It
 * shares arrays with the rows from `begin` on, so a symmetric matrix keeps half of its weights. */
void wide_store_row(const struct coefficient_field *field, const struct coefficient_source *source,
                    int exponent, size_t begin, size_t row, double **next);

#endif
