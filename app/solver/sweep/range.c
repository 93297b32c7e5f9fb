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
    struct halo_run *runs =
        halo_plan_runs_in(&a->halo, pool, range->spans, range->span_count, &count);
    for (size_t i = 0; i < count; i++) {
        const int last = block_holding(range, runs[i].from + runs[i].length - 1);
        for (int b = block_holding(range, runs[i].from); b <= last; b++)
            range->edges[b].exports = true;
    }
    pool_rewind(pool, mark);
}

static struct thread_range consecutive_blocks(struct pool *pool, const struct linear_operator *a,
                                              int threads, int index)
{
    const int first = first_block_of(a, threads, index),
              end = first_block_of(a, threads, index + 1);
    struct thread_range range = {a->blocks + first, .first = first, .count = end - first};
    POOL_ALLOC(pool, range.spans, 1);
    if (!POOL_ALLOC(pool, range.edges, range.count))
        return (struct thread_range){0};
    range.spans[range.span_count++] =
        (struct span){first < a->block_count ? a->blocks[first].begin : a->length,
                      end < a->block_count ? a->blocks[end].begin : a->length};
    range.length = range.spans->end - range.spans->begin;
    mark_thread_edges(&range, a);
    mark_rank_edges(&range, pool, a);
    return range;
}

/* The sweeps over a tile go by rows. These blocks serve only the rare work between them, so they
 * all wait for the halo. */
static struct thread_range blocks_of_tile(struct pool *pool, const struct linear_operator *a,
                                          int index)
{
    const struct rectangle tile = tiling_tile(&a->tiling, index);
    const int64_t layers = tile.end[1] - tile.first[1];
    const bool has_whole_layers = tile.end[0] - tile.first[0] == a->tiling.size[0] || layers == 0;
    struct thread_range range = {.span_count = has_whole_layers ? 1 : (int)layers,
                                 .length = rectangle_rows(tile) * a->tiling.pitch,
                                 .tile = tile};
    const size_t each = range.length / (size_t)range.span_count,
                 most_blocks = (size_t)range.span_count + range.length / SHORT_BLOCK;
    struct block *blocks;
    range.blocks = POOL_ALLOC(pool, blocks, most_blocks);
    POOL_ALLOC(pool, range.spans, range.span_count);
    if (!POOL_ALLOC(pool, range.edges, most_blocks))
        return (struct thread_range){0};
    for (int s = 0; s < range.span_count; s++) {
        const size_t begin =
            tiling_offset(&a->tiling, (struct row_index){{tile.first[0], tile.first[1] + s}});
        range.spans[s] = (struct span){begin, begin + each};
        for (size_t done = 0; done < each; done += SHORT_BLOCK, range.count++) {
            const size_t end = begin + (done + SHORT_BLOCK < each ? done + SHORT_BLOCK : each);
            blocks[range.count] = (struct block){begin + done, end, range.count, range.count,
                                                 .reads_ghosts = a->halo.neighbour_count > 0};
            range.edges[range.count].imports = true;
        }
    }
    return range;
}

struct thread_range range_create(struct pool *pool, const struct linear_operator *a, int threads,
                                 int index)
{
    struct thread_range range = is_tiled(&a->tiling) ? blocks_of_tile(pool, a, index)
                                                     : consecutive_blocks(pool, a, threads, index);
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
