#include "app/solver/spec/workspace.h"

#include <string.h>

/* A sweep reads all vectors at the same index. Were they a multiple of a cache's way size apart,
 * they would compete for one set, so each starts 5 cache lines further into its page. */
enum { PAGE_ELEMENTS = 512, STAGGER = 5 * LANES };

static struct workspace assign_vectors(struct vector_storage storage,
                                       const struct settings *settings, bool tiled)
{
    const bool grouped = settings->replace == REPLACE_GROUPED;
    const bool checks_in_place =
        settings->method->lags && !settings->sample_every; /* see stopping.c */
    struct workspace space = {.operands.preconditioned = settings->precond->create && !tiled,
                              .operands.tiled = tiled};
    space.operands.x = next_vector(&storage);
    space.operands.r = next_vector(&storage);
    settings->method->assign_vectors(&space.operands, &storage);
    space.b = next_vector(&storage);
    space.best = next_vector(&storage);
    space.accumulated_x = next_vector_if(grouped, &storage, NULL);
    space.group_b = next_vector_if(grouped, &storage, space.b);
    space.spare[0] =
        next_vector_if((grouped && !checks_in_place) || settings->diagnostics, &storage, NULL);
    space.spare[1] = next_vector_if(settings->diagnostics, &storage, NULL);
    space.storage = storage;
    return space;
}

int workspace_vector_count(const struct settings *settings, bool tiled)
{
    return assign_vectors((struct vector_storage){0}, settings, tiled).storage.count;
}

struct workspace workspace_create(struct pool *pool, const struct settings *settings,
                                  const struct linear_operator *a)
{
    const size_t pages = (LANES + a->length + a->ghost_length) / PAGE_ELEMENTS + 1;
    const bool tiled = is_tiled(&a->tiling);
    struct vector_storage storage = {.stride = pages * PAGE_ELEMENTS + STAGGER};
    storage.memory = pool_alloc_untouched(pool, (size_t)workspace_vector_count(settings, tiled),
                                          storage.stride * sizeof(double));
    return assign_vectors(storage, settings, tiled);
}

static void clear_each(struct vector_storage storage, size_t from, size_t until)
{
    for (int i = 0; i < storage.count; i++)
        memset(storage.memory + (size_t)i * storage.stride + from, 0,
               (until - from) * sizeof(double));
}

void workspace_touch(const struct workspace *space, size_t begin, size_t end)
{
    clear_each(space->storage, LANES + begin, LANES + end);
}

void workspace_touch_margins(const struct workspace *space, size_t length)
{
    clear_each(space->storage, 0, LANES);
    clear_each(space->storage, LANES + length, space->storage.stride);
}
