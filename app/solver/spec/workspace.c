#include "app/solver/spec/workspace.h"

#include <string.h>

/* A sweep reads all vectors at the same index. Were they a multiple of a cache's way size apart,
 * they would compete for one set, so each starts 5 cache lines further into its page. */
enum { PAGE_PLACES = 512, STAGGER = 5 * LANES };

static struct workspace lay_out(struct shelf shelf, const struct settings *settings, bool layered)
{
    const bool grouped = settings->replace == REPLACE_GROUPED;
    const bool folds = settings->method->lags && !settings->sample_every; /* see stopping.c */
    struct workspace space = {.letters.preconditioned = settings->precond->create && !layered,
                              .letters.layered = layered};
    space.letters.x = take(&shelf);
    space.letters.r = take(&shelf);
    settings->method->lay_out(&space.letters, &shelf);
    space.b = take(&shelf);
    space.best = take_if(!settings->fixed_iterations, &shelf, NULL);
    space.settled = take_if(grouped, &shelf, NULL);
    space.group_b = take_if(grouped, &shelf, space.b);
    space.spare[0] = take_if((grouped && !folds) || settings->diagnostics, &shelf, NULL);
    space.spare[1] = take_if(settings->diagnostics, &shelf, NULL);
    space.shelf = shelf;
    return space;
}

int workspace_vector_count(const struct settings *settings, bool layered)
{
    return lay_out((struct shelf){0}, settings, layered).shelf.count;
}

struct workspace workspace_create(struct pool *pool, const struct settings *settings,
                                  const struct linear_operator *a)
{
    const size_t pages = (LANES + a->length + a->ghost_length) / PAGE_PLACES + 1;
    const bool layered = a->layers.count > 0;
    struct shelf shelf = {.stride = pages * PAGE_PLACES + STAGGER};
    shelf.memory = pool_take_untouched(pool, (size_t)workspace_vector_count(settings, layered),
                                       shelf.stride * sizeof(double));
    return lay_out(shelf, settings, layered);
}

void workspace_touch(const struct workspace *space, size_t begin, size_t end, bool first, bool last)
{
    const struct shelf shelf = space->shelf;
    const size_t from = first ? 0 : LANES + begin, until = last ? shelf.stride : LANES + end;
    for (int i = 0; i < shelf.count; i++)
        memset(shelf.memory + (size_t)i * shelf.stride + from, 0, (until - from) * sizeof(double));
}
