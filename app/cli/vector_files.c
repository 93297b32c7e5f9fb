#include "app/cli/vector_files.h"

#include "app/input/market_reader.h"
#include "comm/capacity.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

enum { WINDOW = 1 << 13 }; /* unknowns that travel at a time */

static int window_size(const struct linear_operator *a, int64_t first)
{
    return a->unknowns - first < WINDOW ? (int)(a->unknowns - first) : WINDOW;
}

/* Moves `place` on to this rank's next unknown, and returns that unknown's index in the window, or
 * -1 if it lies beyond. */
static int64_t next_in_window(const struct linear_operator *a, int64_t first, size_t *place)
{
    for (; *place < a->length; ++*place) {
        const int64_t unknown = a->unknown_at(a, *place);
        if (unknown >= 0)
            return unknown < first + WINDOW ? unknown - first : -1;
    }
    return -1;
}

double *vector_file_read(const struct world *world, struct pool *pool, const char *path,
                         const struct linear_operator *a, struct error *error)
{
    const bool root = world->rank == 0;
    double *own, window[WINDOW];
    TAKE(pool, own, a->length);
    const size_t mark = pool->count;
    double *whole =
        root ? market_read_vector(pool, path, memory_of_process(), a->unknowns, error) : NULL;
    if (!world_agree(world, root ? whole != NULL : pool_check(pool, error), error))
        return NULL;
    size_t place = 0;
    for (int64_t first = 0; first < a->unknowns; first += WINDOW) {
        double *values = whole ? whole + first : window;
        world_broadcast(world, values, (size_t)window_size(a, first) * sizeof *values);
        for (int64_t i; (i = next_in_window(a, first, &place)) >= 0; place++)
            own[place] = values[i];
    }
    pool_rewind(pool, mark);
    return own;
}

void vector_file_write(const struct world *world, FILE *file, const struct linear_operator *a,
                       const double *x, int exponent)
{
    const bool root = world->rank == 0;
    if (root)
        fprintf(file, "%%%%MatrixMarket matrix array real general\n%" PRId64 " 1\n", a->unknowns);

    double window[WINDOW];
    size_t place = 0;
    for (int64_t first = 0; first < a->unknowns; first += WINDOW) {
        const int size = window_size(a, first);
        memset(window, 0, (size_t)size * sizeof *window);
        for (int64_t i; (i = next_in_window(a, first, &place)) >= 0; place++)
            window[i] += ldexp(x[place], exponent); /* so -0 reads as 0 on any number of ranks */
        world_sum_to_root(world, window, size);
        for (int i = 0; root && i < size; i++)
            fprintf(file, "%.17g\n", window[i]);
    }
}
