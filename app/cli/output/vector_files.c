#include "app/cli/output/vector_files.h"

#include "comm/resources.h"

#include <string.h>

enum { WINDOW = 1 << 13 }; /* unknowns that travel at a time */

static int window_size(const struct user_matrix *matrix, int64_t first)
{
    return matrix->unknowns - first < WINDOW ? (int)(matrix->unknowns - first) : WINDOW;
}

/* The entry's index in the window, or -1 if it lies beyond. */
static int64_t index_in_window(const struct user_matrix *matrix, int64_t first, size_t entry)
{
    const int64_t index =
        entry < matrix->count ? matrix->kind->unknown_at(matrix, entry) - first : WINDOW;
    return index < WINDOW ? index : -1;
}

double *vector_file_read(struct user_matrix *matrix, const char *path, enum role role,
                         int64_t column, struct error *error)
{
    const struct communicator *comm = matrix->comm;
    struct pool scratch = {0};
    const struct wanted_vector wanted = {matrix->unknowns, column, .lenient = role == ROLE_GUESS};
    double *whole = comm->rank == 0
                        ? input_vector(&scratch, path, role, memory_of_process(), wanted, error)
                        : NULL,
           *own = NULL, window[WINDOW];
    bool ok = comm_agree(comm, comm->rank != 0 || whole, error);
    if (ok) {
        POOL_ALLOC(&matrix->pool, own, matrix->count);
        ok = comm_agree_on_memory(comm, &matrix->pool, error);
    }
    size_t entry = 0;
    for (int64_t first = 0; ok && first < matrix->unknowns; first += WINDOW) {
        double *values = whole ? whole + first : window;
        comm_broadcast(comm, values, (size_t)window_size(matrix, first) * sizeof *values);
        for (int64_t i; (i = index_in_window(matrix, first, entry)) >= 0; entry++)
            own[entry] = values[i];
    }
    pool_release(&scratch);
    return ok ? own : NULL;
}

void vector_file_write(const struct user_matrix *matrix, FILE *file, const double *x)
{
    const bool root = matrix->comm->rank == 0;
    if (root)
        fprintf(file, "%%%%MatrixMarket matrix array real general\n%" PRId64 " 1\n",
                matrix->unknowns);

    double window[WINDOW];
    size_t entry = 0;
    for (int64_t first = 0; first < matrix->unknowns; first += WINDOW) {
        const int size = window_size(matrix, first);
        memset(window, 0, (size_t)size * sizeof *window);
        for (int64_t i; (i = index_in_window(matrix, first, entry)) >= 0; entry++)
            window[i] += x[entry]; /* so -0 reads as 0 on any number of ranks */
        comm_sum_to_root(matrix->comm, window, size);
        for (int i = 0; root && i < size; i++)
            fprintf(file, "%.17g\n", window[i]);
    }
}
