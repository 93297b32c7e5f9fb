/* A binary heap that yields the least key first. The caller provides the room. */
#ifndef PIPESTAB_HEAP_H
#define PIPESTAB_HEAP_H

#include <stddef.h>
#include <stdint.h>

struct keyed {
    double key;
    int32_t item;
};

struct heap {
    struct keyed *entries;
    size_t count;
};

static inline void heap_push(struct heap *heap, double key, int32_t item)
{
    size_t at = heap->count++;
    for (; at > 0 && heap->entries[(at - 1) / 2].key > key; at = (at - 1) / 2)
        heap->entries[at] = heap->entries[(at - 1) / 2];
    heap->entries[at] = (struct keyed){key, item};
}

static inline struct keyed heap_pop(struct heap *heap)
{
    struct keyed *all = heap->entries;
    const struct keyed least = all[0], last = all[--heap->count];
    size_t at = 0;
    for (size_t child = 1; child < heap->count; at = child, child = 2 * at + 1) {
        child += child + 1 < heap->count && all[child + 1].key < all[child].key;
        if (all[child].key >= last.key)
            break;
        all[at] = all[child];
    }
    all[at] = last;
    return least;
}

#endif
