#include "tests/fuzz/reader.h"

#include "app/input/input.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

static const double MEMORY = 64e6;

static void require(bool condition)
{
    if (!condition)
        abort();
}

const char *file_holding(const void *data, size_t size)
{
    static int file = -1;
    static char path[32];
    if (file < 0)
        file = memfd_create("input", 0);
    require(ftruncate(file, 0) == 0 && pwrite(file, data, size, 0) == (ssize_t)size);
    snprintf(path, sizeof path, "/proc/self/fd/%d", file);
    return path;
}

/* An error names the file, and in plain text the line too. PETSc's ascii_matlab format also begins
 * with %, but is refused as a whole. */
static void require_located(const struct error *error, const char *path, const uint8_t *data,
                            size_t size)
{
    const bool is_matlab = size >= 11 && (memcmp(data, "%Mat Object", 11) == 0 ||
                                          memcmp(data, "%Vec Object", 11) == 0);
    const bool plain = size > 0 && data[0] == '%' && !is_matlab && !memmem(data, size, "ustar", 5);
    const size_t length = strlen(path);
    require(strncmp(error->message, path, length) == 0 && strchr(":(", error->message[length]) &&
            (!plain || strtol(error->message + length + 1, NULL, 10) >= 1));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const char *path = file_holding(data, size);
    struct error error;
    struct sparse_matrix matrix;
    struct pool pool = {0};
    if (input_matrix(&pool, path, MEMORY, &matrix, &(bool){0}, &error)) {
        const struct csr *csr = &matrix.csr;
        for (int32_t i = 0; i < matrix.rows; i++)
            for (int64_t j = csr->start[i]; j < csr->start[i + 1]; j++)
                require(isfinite(csr->value[j]) && csr->column[j] < matrix.rows &&
                        csr->column[j] > (j > csr->start[i] ? csr->column[j - 1] : -1));
    } else {
        require_located(&error, path, data, size);
    }

    double *vector = input_vector(&pool, path, ROLE_RHS, MEMORY,
                                  (struct wanted_vector){3, .column = (int64_t)size % 3}, &error);
    if (vector)
        require(isfinite(vector[0]) && isfinite(vector[1]) && isfinite(vector[2]));
    else
        require_located(&error, path, data, size);
    pool_release(&pool);
    return 0;
}
