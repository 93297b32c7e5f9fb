#include "app/operator/ordering/ordering.h"

#include "app/operator/ordering/graph.h"
#include "app/operator/ordering/heap.h"
#include "app/operator/ordering/matching.h"

#include <stdlib.h>
#include <string.h>

enum { FEWEST_ROWS = 10000 }; /* below which all vectors stay in cache anyway */
enum { NEAR = INT16_MAX, WINDOW = 256 };
static const double TOLERABLE = 0.02; /* fraction of the entries that are far, or in the halo */
static const double CLEARLY = 0.75;   /* what another order must bring such a fraction down to */
static const double PADDING = 1.1;    /* of sell, from which on rows are sorted by length */

struct planner {
    struct pool *pool;
    const struct rows *whole;
    struct ordering_options options;
    int rank_count;
    const int32_t *matched; /* the row that stands in for each unknown, or NULL */
    int32_t *rows;          /* scratch: the rows of an order */
    int32_t *position;      /* scratch: its inverse */
};

/* An order of the unknowns, the ranks' ranges in it, and the fractions of the entries that lie far
 * from the diagonal and in the halo. */
struct candidate {
    int32_t *order;
    int64_t *ranges;
    double far, halo;
};

static void take_rows(const struct planner *planner, const int32_t *order)
{
    for (size_t i = 0; i < planner->whole->count; i++) {
        planner->rows[i] = planner->matched ? planner->matched[order[i]] : order[i];
        planner->position[order[i]] = (int32_t)i;
    }
}

/* Divides the rows among the ranks, unless the candidate has its own ranges. */
static bool rate(const struct planner *planner, struct candidate *c)
{
    const struct csr a = planner->whole->csr;
    const bool has_ranges = c->ranges;
    if (!c->order ||
        (!has_ranges && !POOL_ALLOC(planner->pool, c->ranges, planner->rank_count + 1)))
        return false;
    take_rows(planner, c->order);
    if (!has_ranges)
        csr_ownership_ranges(planner->whole, planner->rows, planner->options.decomposition,
                             planner->rank_count, c->ranges);
    int64_t far = 0, halo = 0;
    for (int rank = 0; planner->options.reorder && rank < planner->rank_count; rank++)
        for (int64_t i = c->ranges[rank]; i < c->ranges[rank + 1]; i++)
            for (int64_t j = a.start[planner->rows[i]]; j < a.start[planner->rows[i] + 1]; j++) {
                const int64_t column = planner->position[a.column[j]];
                far += llabs(column - i) > NEAR;
                halo += column < c->ranges[rank] || column >= c->ranges[rank + 1];
            }
    c->far = (double)far / (double)(rows_entries(planner->whole) + 1);
    c->halo = (double)halo / (double)(rows_entries(planner->whole) + 1);
    return true;
}

/* The same order, gathered into the parts that METIS finds. */
static struct candidate in_parts(const struct planner *planner, const struct graph *graph,
                                 const int32_t *order)
{
    const int32_t *part =
        graph_partition(planner->pool, graph, planner->options.decomposition.ranks);
    struct candidate c = {0};
    if (!part || !POOL_ALLOC(planner->pool, c.ranges, planner->rank_count + 2) ||
        !POOL_ALLOC(planner->pool, c.order, graph->count))
        return (struct candidate){0};
    for (int32_t i = 0; i < graph->count; i++)
        c.ranges[part[i] + 2]++;
    for (int rank = 0; rank < planner->rank_count; rank++)
        c.ranges[rank + 2] += c.ranges[rank + 1];
    for (int32_t i = 0; i < graph->count; i++)
        c.order[c.ranges[part[order[i]] + 1]++] = order[i];
    return c;
}

static struct candidate improve(const struct planner *planner, struct candidate best,
                                struct ordering *found)
{
    struct graph graph;
    if (best.far + best.halo <= TOLERABLE ||
        !graph_create(planner->pool,
                      &(struct sparse_matrix){(int32_t)planner->whole->count, planner->whole->csr},
                      planner->matched, &graph))
        return best;
    struct candidate banded = {.order = graph_band_order(planner->pool, &graph)};
    found->banded =
        rate(planner, &banded) && banded.far + banded.halo < CLEARLY * (best.far + best.halo);
    best = found->banded ? banded : best;
    if (best.halo <= TOLERABLE)
        return best;
    struct candidate parted = in_parts(planner, &graph, best.order);
    found->lacks_partitioner = !graph_has_partitioner;
    found->partitioned = rate(planner, &parted) && parted.halo < CLEARLY * best.halo;
    return found->partitioned ? parted : best;
}

/* Sorts rows by their length within short windows, if sell would otherwise hold many zeros. */
static bool sort_by_length(const struct planner *planner, struct candidate c)
{
    const int64_t *start = planner->whole->csr.start, count = (int64_t)planner->whole->count;
    take_rows(planner, c.order);
    int64_t padded = 0;
    for (int64_t i = 0, longest = 0; i < count; i++) {
        const int64_t length = start[planner->rows[i] + 1] - start[planner->rows[i]];
        longest = i % LANES == 0 || length > longest ? length : longest;
        padded += i % LANES == LANES - 1 ? LANES * longest : 0;
    }
    if ((double)padded <= PADDING * (double)start[count])
        return false;
    struct keyed room[WINDOW];
    for (int rank = 0; rank < planner->rank_count; rank++)
        for (int64_t first = c.ranges[rank]; first < c.ranges[rank + 1]; first += WINDOW) {
            struct heap heap = {room, 0};
            for (int64_t i = first; i < first + WINDOW && i < c.ranges[rank + 1]; i++)
                heap_push(
                    &heap,
                    (double)((start[planner->rows[i] + 1] - start[planner->rows[i]]) * WINDOW + i -
                             first),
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

bool ordering_find(struct pool *pool, const struct rows *whole, struct ordering_options options,
                   int rank_count, int64_t *ranges, struct ordering *found)
{
    const size_t count = whole->count;
    options.reorder &= count >= FEWEST_ROWS && rows_entries(whole) <= INT32_MAX / 2;
    *found = (struct ordering){0};
    struct pool scratch = {0};
    struct planner planner = {&scratch, whole, options, rank_count,
                              .matched = options.match ? match(&scratch, whole) : NULL};
    struct candidate best = {0};
    POOL_ALLOC(&scratch, planner.rows, count);
    POOL_ALLOC(&scratch, planner.position, count);
    POOL_ALLOC(&scratch, best.order, count);
    for (size_t i = 0; best.order && i < count; i++)
        best.order[i] = (int32_t)i;

    if (rate(&planner, &best)) {
        best = options.reorder ? improve(&planner, best, found) : best;
        const bool evened = options.reorder && options.any_order && sort_by_length(&planner, best);
        memcpy(ranges, best.ranges, ((size_t)rank_count + 1) * sizeof *ranges);
        found->matched = planner.matched;
        if ((evened || found->matched || found->banded || found->partitioned) &&
            POOL_ALLOC(pool, found->row_of, count) && POOL_ALLOC(pool, found->column_of, count)) {
            take_rows(&planner, best.order);
            memcpy(found->row_of, planner.rows, count * sizeof *planner.rows);
            memcpy(found->column_of, best.order, count * sizeof *best.order);
        }
    }
    pool->exhausted |= scratch.exhausted;
    pool_release(&scratch);
    return !pool->exhausted;
}
