#ifndef PIPESTAB_FUZZ_READER_H
#define PIPESTAB_FUZZ_READER_H

#include <stddef.h>
#include <stdint.h>

/* Reads any bytes as a matrix and as a vector. Aborts unless the outcome is a well-formed result
 * or an error that names the file and a line. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* Puts the bytes in a file that lives in memory, and returns its path. The next call replaces it.
 */
const char *file_holding(const void *data, size_t size);

#endif
