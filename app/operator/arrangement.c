#include "app/operator/arrangement.h"

#include "app/operator/graph.h"
#include "app/operator/heap.h"
#include "app/operator/matching.h"

#include <stdlib.h>
#include <string.h>

enum { FEWEST_ROWS = 10000 }; /* below which all vectors stay in cache anyway */
enum { NEAR = INT16_MAX, WINDOW = 256 };
static const double TOLERABLE = 0.02; /* share of the entries that are far, or in the halo */
static const double CLEARLY = 0.75;   /* what another order must bring such a share down to */
static const double PADDING = 1.1;    /* of slices, from which on rows are sorted by length */

struct planner {
    struct pool *pool;
    const struct rows *whole;
    struct wishes wishes;
    int world_size;
    const int32_t *matched; /* the row that stands in for each unknown, or NULL */
    int32_t *rows;          /* scratch: the rows of an order */
    int32_t *position;      /* scratch: its inverse */
};

/* An order of the unknowns, its split, and its shares of entries that are far and in the halo. */
struct candidate {
    int32_t *order;
    int64_t *split;
    double far, halo;
};

static void take_rows(const struct planner *it, const int32_t *order)
{
    for (size_t i = 0; i < it->whole->count; i++) {
        it->rows[i] = it->matched ? it->matched[order[i]] : order[i];
        it->position[order[i]] = (int32_t)i;
    }
}

/* Makes the split, unless the candidate brings its own. */
static bool rate(const struct planner *it, struct candidate *c)
{
    const struct csr a = it->whole->csr;
    const bool has_split = c->split;
    if (!c->order || (!has_split && !TAKE(it->pool, c->split, it->world_size + 1)))
        return false;
    take_rows(it, c->order);
    if (!has_split)
        csr_split(it->whole, it->rows, it->wishes.cut, it->world_size, c->split);
    int64_t far = 0, halo = 0;
    for (int rank = 0; it->wishes.reorder && rank < it->world_size; rank++)
        for (int64_t i = c->split[rank]; i < c->split[rank + 1]; i++)
            for (int64_t j = a.start[it->rows[i]]; j < a.start[it->rows[i] + 1]; j++) {
                const int64_t column = it->position[a.column[j]];
                far += llabs(column - i) > NEAR;
                halo += column < c->split[rank] || column >= c->split[rank + 1];
            }
    c->far = (double)far / (double)(rows_entries(it->whole) + 1);
    c->halo = (double)halo / (double)(rows_entries(it->whole) + 1);
    return true;
}

/* The same order, gathered into the parts that METIS finds. */
static struct candidate in_parts(const struct planner *it, const struct graph *graph,
                                 const int32_t *order)
{
    const int32_t *part = graph_partition(it->pool, graph, it->wishes.cut.ranks);
    struct candidate c = {0};
    if (!part || !TAKE(it->pool, c.split, it->world_size + 2) ||
        !TAKE(it->pool, c.order, graph->count))
        return (struct candidate){0};
    for (int32_t i = 0; i < graph->count; i++)
        c.split[part[i] + 2]++;
    for (int rank = 0; rank < it->world_size; rank++)
        c.split[rank + 2] += c.split[rank + 1];
    for (int32_t i = 0; i < graph->count; i++)
        c.order[c.split[part[order[i]] + 1]++] = order[i];
    return c;
}

static struct candidate improve(const struct planner *it, struct candidate best,
                                struct arrangement *found)
{
    struct graph graph;
    if (best.far + best.halo <= TOLERABLE ||
        !graph_create(it->pool, &(struct sparse_matrix){(int32_t)it->whole->count, it->whole->csr},
                      it->matched, &graph))
        return best;
    struct candidate banded = {.order = graph_band_order(it->pool, &graph)};
    found->banded =
        rate(it, &banded) && banded.far + banded.halo < CLEARLY * (best.far + best.halo);
    best = found->banded ? banded : best;
    if (best.halo <= TOLERABLE)
        return best;
    struct candidate parted = in_parts(it, &graph, best.order);
    found->lacks_partitioner = !graph_has_partitioner;
    found->partitioned = rate(it, &parted) && parted.halo < CLEARLY * best.halo;
    return found->partitioned ? parted : best;
}

/* Sorts rows by their length within short windows, if slices would otherwise hold many zeros. */
static bool even_out(const struct planner *it, struct candidate c)
{
    const int64_t *start = it->whole->csr.start, count = (int64_t)it->whole->count;
    take_rows(it, c.order);
    int64_t padded = 0;
    for (int64_t i = 0, longest = 0; i < count; i++) {
        const int64_t length = start[it->rows[i] + 1] - start[it->rows[i]];
        longest = i % LANES == 0 || length > longest ? length : longest;
        padded += i % LANES == LANES - 1 ? LANES * longest : 0;
    }
    if ((double)padded <= PADDING * (double)start[count])
        return false;
    struct keyed room[WINDOW];
    for (int rank = 0; rank < it->world_size; rank++)
        for (int64_t first = c.split[rank]; first < c.split[rank + 1]; first += WINDOW) {
            struct heap heap = {room, 0};
            for (int64_t i = first; i < first + WINDOW && i < c.split[rank + 1]; i++)
                heap_push(
                    &heap,
                    (double)((start[it->rows[i] + 1] - start[it->rows[i]]) * WINDOW + i - first),
                    c.order[i]);
            for (int64_t i = first; heap.count > 0; i++)
                c.order[i] = heap_pop(&heap).item;
        }
    return true;
}

static const int32_t *match(struct pool *pool, const struct rows *whole)
{
    struct matching matching;
    if (!matching_find(pool, &(struct sparse_matrix){(int32_t)whole->count, whole->csr}, &matching))
        return NULL;
    for (size_t i = 0; i < whole->count; i++)
        if ((size_t)matching.row_of[i] != i)
            return matching.row_of;
    return NULL;
}

bool arrange(struct pool *pool, const struct rows *whole, struct wishes wishes, int world_size,
             int64_t *split, struct arrangement *found)
{
    const size_t count = whole->count;
    wishes.reorder &= count >= FEWEST_ROWS && rows_entries(whole) <= INT32_MAX / 2;
    *found = (struct arrangement){0};
    struct pool scratch = {0};
    struct planner it = {&scratch, whole, wishes, world_size,
                         .matched = wishes.match ? match(&scratch, whole) : NULL};
    struct candidate best = {0};
    TAKE(&scratch, it.rows, count);
    TAKE(&scratch, it.position, count);
    TAKE(&scratch, best.order, count);
    for (size_t i = 0; best.order && i < count; i++)
        best.order[i] = (int32_t)i;

    if (rate(&it, &best)) {
        best = wishes.reorder ? improve(&it, best, found) : best;
        const bool evened = wishes.reorder && wishes.any_order && even_out(&it, best);
        memcpy(split, best.split, ((size_t)world_size + 1) * sizeof *split);
        found->matched = it.matched;
        if ((evened || found->matched || found->banded || found->partitioned) &&
            TAKE(pool, found->row_of, count) && TAKE(pool, found->column_of, count)) {
            take_rows(&it, best.order);
            memcpy(found->row_of, it.rows, count * sizeof *it.rows);
            memcpy(found->column_of, best.order, count * sizeof *best.order);
        }
    }
    pool->exhausted |= scratch.exhausted;
    pool_release(&scratch);
    return !pool->exhausted;
}
