/* Prints what the reader makes of a file, as "row column value" lines, for the Python tests.
 * With a LENGTH it reads a vector.  dump_market FILE [LENGTH] */
#include "app/input/input.h"
#include "comm/resources.h"

#include <stdio.h>
#include <stdlib.h>

int main(int argc, char **argv)
{
    struct error error = {"usage: dump_market FILE [LENGTH]"};
    struct sparse_matrix matrix;
    static struct pool pool; /* lasts until the end */
    if (argc == 2 &&
        input_matrix(&pool, argv[1], memory_of_process(), &matrix, &(bool){0}, &error)) {
        for (int32_t i = 0; i < matrix.rows; i++)
            for (int64_t j = matrix.csr.start[i]; j < matrix.csr.start[i + 1]; j++)
                printf("%d %d %.17g\n", i, matrix.csr.column[j], matrix.csr.value[j]);
        return 0;
    }
    const long length = argc == 3 ? strtol(argv[2], NULL, 10) : 0;
    double *vector = length ? input_vector(&pool, argv[1], ROLE_RHS, memory_of_process(),
                                           (struct wanted_vector){.length = length}, &error)
                            : NULL;
    if (!vector) {
        fprintf(stderr, "%s\n", error.message);
        return 2;
    }
    for (long i = 0; i < length; i++)
        printf("%ld 0 %.17g\n", i, vector[i]);
    return 0;
}
