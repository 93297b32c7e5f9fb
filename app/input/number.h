/* Decimal numbers, read the same way in every locale. */
#ifndef PIPESTAB_NUMBER_H
#define PIPESTAB_NUMBER_H

#include <stdbool.h>
#include <stdint.h>

/* Each takes a whole string. A whole number too large for 64 bits saturates. */
bool number_read_whole(const char *text, int64_t *value);

/* Correctly rounded, and infinite if too large. Takes Fortran's 1.0D+00 and 1.0-120; takes no
 * "nan", "inf" or hexadecimal. */
bool number_read_real(const char *text, double *value);

#endif
