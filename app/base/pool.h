/* Memory with an owner. A pool frees all that it gave out at once, and remembers a refusal, so a
 * function can take several arrays and test once. One thread uses a pool at a time. */
#ifndef PIPESTAB_POOL_H
#define PIPESTAB_POOL_H

#include "app/base/error.h"

#include <stddef.h>

/* Starts as all zeros. */
struct pool {
    void **items;
    size_t count;
    bool exhausted; /* the system refused a request; all later ones are refused too */
};

/* Zeroed and aligned to 128 bytes, or NULL. */
void *pool_alloc(struct pool *pool, size_t count, size_t size);
#define POOL_ALLOC(pool, pointer, count)                                                           \
    ((pointer) = pool_alloc(pool, (size_t)(count), sizeof *(pointer)))

/* The same, but not zeroed, so that pages land beside the thread that first writes them. */
void *pool_alloc_untouched(struct pool *pool, size_t count, size_t size);

/* Zeroed and aligned too, but pages that are never written take no memory. */
void *pool_alloc_sparse(struct pool *pool, size_t count, size_t size);

/* Resizes memory that came from this function, or NULL. It is neither aligned nor zeroed. */
void *pool_resize(struct pool *pool, void *memory, size_t count, size_t size);

/* Frees what was taken since the pool's count was `mark`. */
void pool_rewind(struct pool *pool, size_t mark);

/* Frees everything, and leaves the pool as new. */
void pool_release(struct pool *pool);

/* Fails if the pool is exhausted. */
bool pool_check(const struct pool *pool, struct error *error);

#endif
