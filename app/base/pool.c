#include "app/base/pool.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

enum { ALIGNMENT = 128, HUGE_PAGE = 2 << 20 };

/* Makes room to note one more item, and says whether the request is worth making. */
static bool reserve_item(struct pool *pool, size_t count, size_t size)
{
    void **items = realloc((void *)pool->items, (pool->count + 1) * sizeof *items);
    pool->items = items ? items : pool->items;
    pool->exhausted |= !items || (size > 0 && count > SIZE_MAX / 2 / size);
    return items && !pool->exhausted;
}

void *pool_alloc_untouched(struct pool *pool, size_t count, size_t size)
{
    if (!reserve_item(pool, count, size))
        return NULL;
    const size_t page = count * size > HUGE_PAGE / 2 ? HUGE_PAGE : ALIGNMENT;
    const size_t bytes = (count * size / page + 1) * page;
    void *memory = pool->items[pool->count++] = aligned_alloc(page, bytes);
    if (memory && page == HUGE_PAGE)
        madvise(memory, bytes, MADV_HUGEPAGE);
    pool->exhausted = !memory;
    return memory;
}

void *pool_alloc(struct pool *pool, size_t count, size_t size)
{
    void *memory = pool_alloc_untouched(pool, count, size);
    return memory ? memset(memory, 0, count * size) : NULL;
}

void *pool_alloc_sparse(struct pool *pool, size_t count, size_t size)
{
    if (!reserve_item(pool, count, size))
        return NULL;
    char *memory = pool->items[pool->count++] = calloc(count * size + ALIGNMENT, 1);
    pool->exhausted = !memory;
    return memory ? memory + (ALIGNMENT - (uintptr_t)memory % ALIGNMENT) : NULL;
}

void *pool_resize(struct pool *pool, void *memory, size_t count, size_t size)
{
    if (!reserve_item(pool, count, size))
        return NULL;
    if (!memory)
        pool->items[pool->count++] = NULL;
    size_t item = pool->count - 1;
    while (pool->items[item] != memory)
        item--;
    memory = realloc(memory, count * size + 1);
    pool->exhausted = !memory;
    return memory ? pool->items[item] = memory : NULL;
}

void pool_rewind(struct pool *pool, size_t mark)
{
    while (pool->count > mark)
        free(pool->items[--pool->count]);
}

void pool_release(struct pool *pool)
{
    pool_rewind(pool, 0);
    free((void *)pool->items);
    *pool = (struct pool){0};
}

bool pool_check(const struct pool *pool, struct error *error)
{
    return !pool->exhausted ||
           FAIL(error, "the system refused the memory; use a smaller problem or more nodes");
}
