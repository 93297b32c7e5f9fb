#include "app/cli/vector_files.h"

#include "comm/capacity.h"

#include <string.h>

enum { WINDOW = 1 << 13 }; /* unknowns that travel at a time */

static int window_size(const struct given *given, int64_t first)
{
    return given->unknowns - first < WINDOW ? (int)(given->unknowns - first) : WINDOW;
}

/* The entry's index in the window, or -1 if it lies beyond. */
static int64_t index_in_window(const struct given *given, int64_t first, size_t entry)
{
    const int64_t index = entry < given->count ? given_unknown(given, entry) - first : WINDOW;
    return index < WINDOW ? index : -1;
}

double *vector_file_read(struct given *given, const char *path, enum role role, int64_t column,
                         struct error *error)
{
    const struct world *world = given->world;
    struct pool scratch = {0};
    const struct wanted_vector wanted = {given->unknowns, column, .lenient = role == ROLE_GUESS};
    double *whole = world->rank == 0
                        ? input_vector(&scratch, path, role, memory_of_process(), wanted, error)
                        : NULL,
           *own = NULL, window[WINDOW];
    bool ok = world_agree(world, world->rank != 0 || whole, error);
    if (ok) {
        TAKE(&given->pool, own, given->count);
        ok = world_has_memory(world, &given->pool, error);
    }
    size_t entry = 0;
    for (int64_t first = 0; ok && first < given->unknowns; first += WINDOW) {
        double *values = whole ? whole + first : window;
        world_broadcast(world, values, (size_t)window_size(given, first) * sizeof *values);
        for (int64_t i; (i = index_in_window(given, first, entry)) >= 0; entry++)
            own[entry] = values[i];
    }
    pool_release(&scratch);
    return ok ? own : NULL;
}

void vector_file_write(const struct given *given, FILE *file, const double *x)
{
    const bool root = given->world->rank == 0;
    if (root)
        fprintf(file, "%%%%MatrixMarket matrix array real general\n%" PRId64 " 1\n",
                given->unknowns);

    double window[WINDOW];
    size_t entry = 0;
    for (int64_t first = 0; first < given->unknowns; first += WINDOW) {
        const int size = window_size(given, first);
        memset(window, 0, (size_t)size * sizeof *window);
        for (int64_t i; (i = index_in_window(given, first, entry)) >= 0; entry++)
            window[i] += x[entry]; /* so -0 reads as 0 on any number of ranks */
        world_sum_to_root(given->world, window, size);
        for (int i = 0; root && i < size; i++)
            fprintf(file, "%.17g\n", window[i]);
    }
}
