#include "app/solver/sweep/range.h"

static int larger(int a, int b)
{
    return a > b ? a : b;
}

/* A block goes to the thread whose part of the total cost holds its midpoint. */
static int first_block_of(const struct linear_operator *a, int threads, int index)
{
    if (index >= threads)
        return a->block_count;

    double total = 0, before = 0;
    for (int b = 0; b < a->block_count; b++)
        total += a->blocks[b].cost;
    int b = 0;
    while (b < a->block_count && (before + a->blocks[b].cost / 2) * threads < total * index)
        before += a->blocks[b++].cost;
    return b;
}

static void mark_thread_edges(struct thread_range *range, const struct linear_operator *a)
{
    const int first = range->first, end = first + range->count;
    int read_from_below = -1, read_from_above = end;
    for (int b = 0; b < first; b++)
        read_from_below = larger(read_from_below, a->blocks[b].last_read);
    for (int b = end; b < a->block_count; b++)
        if (a->blocks[b].first_read < read_from_above)
            read_from_above = a->blocks[b].first_read;

    for (int b = first; b < end; b++) {
        const struct block *block = &a->blocks[b];
        range->edges[b - first] =
            (struct edge){.imports = block->first_read < first || block->last_read >= end,
                          .exports = b <= read_from_below || b >= read_from_above};
        range->reach = larger(range->reach, larger(b - block->first_read, block->last_read - b));
    }
}

static int block_holding(const struct thread_range *range, size_t element)
{
    int low = 0, high = range->count - 1;
    while (low < high) {
        const int middle = low + (high - low) / 2;
        if (element < range->blocks[middle].end)
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

static void mark_rank_edges(struct thread_range *range, struct pool *pool,
                            const struct linear_operator *a)
{
    const size_t mark = pool->count;
    size_t count;
    struct halo_run *runs = halo_plan_runs_in(&a->halo, pool, range->begin, range->end, &count);
    for (size_t i = 0; i < count; i++) {
        const int last = block_holding(range, runs[i].from + runs[i].length - 1);
        for (int b = block_holding(range, runs[i].from); b <= last; b++)
            range->edges[b].exports = true;
    }
    pool_rewind(pool, mark);
}

struct thread_range range_create(struct pool *pool, const struct linear_operator *a, int threads,
                                 int index)
{
    const int first = first_block_of(a, threads, index),
              end = first_block_of(a, threads, index + 1);
    struct thread_range range = {
        .blocks = a->blocks + first,
        .first = first,
        .count = end - first,
        .begin = first < a->block_count ? a->blocks[first].begin : a->length,
        .end = end < a->block_count ? a->blocks[end].begin : a->length,
    };
    if (!POOL_ALLOC(pool, range.edges, range.count))
        return range;
    mark_thread_edges(&range, a);
    mark_rank_edges(&range, pool, a);

    for (int b = 0; b < range.count; b++) {
        const struct block *block = &range.blocks[b];
        struct edge *edge = &range.edges[b];
        edge->is_boundary = edge->imports || edge->exports || block->reads_ghosts;
        if (block->end - block->begin > range.buffer_length)
            range.buffer_length = block->end - block->begin;
    }
    const size_t buffers =
        a->fusable_rows ? (size_t)range.reach + 2 : 2; /* stored rows are never recomputed */
    POOL_ALLOC(pool, range.buffers, buffers * range.buffer_length);
    POOL_ALLOC(pool, range.swapped, range.count);
    POOL_ALLOC(pool, range.zeros, range.buffer_length);
    for (int slot = 0; slot < PRODUCT_SLOTS; slot++)
        POOL_ALLOC(pool, range.states[slot], range.count);
    return range;
}
