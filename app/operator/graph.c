#include "app/operator/graph.h"

#include "app/operator/csr_operator.h"

#ifdef WITH_AMD
#include <amd.h>
#endif
#ifdef WITH_METIS
#include <metis.h>
#endif

/* Counts each edge at both ends or, once there is room, lists it there. */
static void visit_edges(const struct sparse_matrix *matrix, const int32_t *row_of, struct graph *it)
{
    const struct csr a = matrix->csr;
    for (int32_t i = 0; i < it->count; i++)
        for (int64_t row = row_of ? row_of[i] : i, j = a.start[row]; j < a.start[row + 1]; j++) {
            const int32_t other = a.column[j];
            if (other != i && it->neighbour) {
                it->neighbour[it->start[i + 1]++] = other;
                it->neighbour[it->start[other + 1]++] = i;
            } else if (other != i) {
                it->start[i + 2]++;
                it->start[other + 2]++;
            }
        }
}

bool graph_create(struct pool *pool, const struct sparse_matrix *matrix, const int32_t *row_of,
                  struct graph *it)
{
    *it = (struct graph){.count = matrix->rows};
    pool->exhausted |= matrix->csr.start[matrix->rows] > INT32_MAX / 2;
    int32_t *last_seen_by;
    TAKE(pool, last_seen_by, it->count);
    if (!TAKE(pool, it->start, (size_t)it->count + 2))
        return false;
    visit_edges(matrix, row_of, it);
    for (int32_t i = 0; i < it->count; i++)
        it->start[i + 2] += it->start[i + 1];
    it->neighbour =
        pool_take_untouched(pool, (size_t)it->start[it->count + 1], sizeof *it->neighbour);
    if (!it->neighbour)
        return false;
    visit_edges(matrix, row_of, it);

    for (int32_t i = 0, j = 0, kept = 0; i < it->count; it->start[++i] = kept)
        for (; j < it->start[i + 1]; j++)
            if (last_seen_by[it->neighbour[j]] != i + 1) {
                last_seen_by[it->neighbour[j]] = i + 1;
                it->neighbour[kept++] = it->neighbour[j];
            }
    return true;
}

static int32_t degree(const struct graph *it, int32_t vertex)
{
    return it->start[vertex + 1] - it->start[vertex];
}

/* Lists the root's component level by level, a vertex's new neighbours by rising degree as far as
 * that is cheap. Returns how many there are. */
static int32_t spread_from(const struct graph *it, int32_t root, unsigned char stamp,
                           unsigned char *stamps, int32_t *list)
{
    enum { SORTED = 32 };
    int32_t count = 1;
    list[0] = root;
    stamps[root] = stamp;
    for (int32_t head = 0; head < count; head++)
        for (int32_t first = count, j = it->start[list[head]]; j < it->start[list[head] + 1]; j++) {
            const int32_t next = it->neighbour[j];
            if (stamps[next] == stamp)
                continue;
            stamps[next] = stamp;
            int32_t at = count++;
            for (; at > first && count - first < SORTED &&
                   degree(it, list[at - 1]) > degree(it, next);
                 at--)
                list[at] = list[at - 1];
            list[at] = next;
        }
    return count;
}

int32_t *graph_band_order(struct pool *pool, const struct graph *it)
{
    int32_t *order;
    unsigned char *stamps;
    TAKE(pool, order, it->count);
    if (!TAKE(pool, stamps, it->count))
        return NULL;
    for (int32_t root = 0, done = 0; root < it->count; root++)
        if (!stamps[root]) { /* the last vertex of a first search is on the component's rim */
            const int32_t count = spread_from(it, root, 1, stamps, order + done);
            done += spread_from(it, order[done + count - 1], 2, stamps, order + done);
        }
    for (int32_t i = 0, j = it->count - 1; i < j; i++, j--) {
        const int32_t swapped = order[i];
        order[i] = order[j];
        order[j] = swapped;
    }
    return order;
}

#ifdef WITH_AMD
const bool graph_has_minimum_degree = true;

int32_t *graph_fill_order(struct pool *pool, const struct graph *it)
{
    int32_t *order;
    if (TAKE(pool, order, it->count))
        pool->exhausted =
            amd_order(it->count, it->start, it->neighbour, order, NULL, NULL) < AMD_OK;
    return pool->exhausted ? NULL : order;
}
#else
const bool graph_has_minimum_degree = false;

int32_t *graph_fill_order(struct pool *pool, const struct graph *it)
{
    return graph_band_order(pool, it);
}
#endif

#if defined(WITH_METIS) && IDXTYPEWIDTH == 32
const bool graph_has_partitioner = true;

int32_t *graph_partition(struct pool *pool, const struct graph *it, int parts)
{
    idx_t *part, *weight, vertices = it->count, constraints = 1, cut, options[METIS_NOPTIONS];
    TAKE(pool, part, it->count);
    if (!TAKE(pool, weight, it->count) ||
        it->start[it->count] + (ROW_COST + 1.0) * it->count > INT32_MAX)
        return NULL;
    for (int32_t i = 0; i < it->count; i++)
        weight[i] = degree(it, i) + 1 + ROW_COST;
    METIS_SetDefaultOptions(options);
    options[METIS_OPTION_UFACTOR] = 10; /* thousandths of imbalance */
    return METIS_PartGraphKway(&vertices, &constraints, it->start, it->neighbour, weight, NULL,
                               NULL, &parts, NULL, NULL, options, &cut, part) == METIS_OK
               ? part
               : NULL;
}
#else
const bool graph_has_partitioner = false;

int32_t *graph_partition(struct pool *pool, const struct graph *it, int parts)
{
    (void)pool, (void)it, (void)parts;
    return NULL;
}
#endif
