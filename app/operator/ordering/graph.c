#include "app/operator/ordering/graph.h"

#include "app/operator/sparse/csr_operator.h"

#ifdef WITH_AMD
#include <amd.h>
#endif
#ifdef WITH_METIS
#include <metis.h>
#include <signal.h>
#include <stdlib.h>
#endif

/* Counts each edge at both ends or, once there is room, lists it there. */
static void visit_edges(const struct sparse_matrix *matrix, const int32_t *row_of,
                        struct graph *graph)
{
    const struct csr a = matrix->csr;
    for (int32_t i = 0; i < graph->count; i++)
        for (int64_t row = row_of ? row_of[i] : i, j = a.start[row]; j < a.start[row + 1]; j++) {
            const int32_t other = a.column[j];
            if (other != i && graph->neighbour) {
                graph->neighbour[graph->start[i + 1]++] = other;
                graph->neighbour[graph->start[other + 1]++] = i;
            } else if (other != i) {
                graph->start[i + 2]++;
                graph->start[other + 2]++;
            }
        }
}

bool graph_create(struct pool *pool, const struct sparse_matrix *matrix, const int32_t *row_of,
                  struct graph *graph)
{
    *graph = (struct graph){.count = matrix->rows};
    pool->exhausted |= matrix->csr.start[matrix->rows] > INT32_MAX / 2;
    int32_t *last_seen_by;
    POOL_ALLOC(pool, last_seen_by, graph->count);
    if (!POOL_ALLOC(pool, graph->start, (size_t)graph->count + 2))
        return false;
    visit_edges(matrix, row_of, graph);
    for (int32_t i = 0; i < graph->count; i++)
        graph->start[i + 2] += graph->start[i + 1];
    graph->neighbour = pool_alloc_untouched(pool, (size_t)graph->start[graph->count + 1],
                                            sizeof *graph->neighbour);
    if (!graph->neighbour)
        return false;
    visit_edges(matrix, row_of, graph);

    for (int32_t i = 0, j = 0, kept = 0; i < graph->count; graph->start[++i] = kept)
        for (; j < graph->start[i + 1]; j++)
            if (last_seen_by[graph->neighbour[j]] != i + 1) {
                last_seen_by[graph->neighbour[j]] = i + 1;
                graph->neighbour[kept++] = graph->neighbour[j];
            }
    return true;
}

static int32_t degree(const struct graph *graph, int32_t vertex)
{
    return graph->start[vertex + 1] - graph->start[vertex];
}

/* Lists the root's component level by level, a vertex's new neighbours by rising degree as far as
 * that is cheap. Returns how many there are. */
static int32_t spread_from(const struct graph *graph, int32_t root, unsigned char stamp,
                           unsigned char *stamps, int32_t *list)
{
    enum { SORTED = 32 };
    int32_t count = 1;
    list[0] = root;
    stamps[root] = stamp;
    for (int32_t head = 0; head < count; head++)
        for (int32_t first = count, j = graph->start[list[head]]; j < graph->start[list[head] + 1];
             j++) {
            const int32_t next = graph->neighbour[j];
            if (stamps[next] == stamp)
                continue;
            stamps[next] = stamp;
            int32_t at = count++;
            for (; at > first && count - first < SORTED &&
                   degree(graph, list[at - 1]) > degree(graph, next);
                 at--)
                list[at] = list[at - 1];
            list[at] = next;
        }
    return count;
}

int32_t *graph_band_order(struct pool *pool, const struct graph *graph)
{
    int32_t *order;
    unsigned char *stamps;
    POOL_ALLOC(pool, order, graph->count);
    if (!POOL_ALLOC(pool, stamps, graph->count))
        return NULL;
    for (int32_t root = 0, done = 0; root < graph->count; root++)
        if (!stamps[root]) { /* the last vertex of a first search is on the component's boundary */
            const int32_t count = spread_from(graph, root, 1, stamps, order + done);
            done += spread_from(graph, order[done + count - 1], 2, stamps, order + done);
        }
    for (int32_t i = 0, j = graph->count - 1; i < j; i++, j--) {
        const int32_t swapped = order[i];
        order[i] = order[j];
        order[j] = swapped;
    }
    return order;
}

#ifdef WITH_AMD
const bool graph_has_minimum_degree = true;

int32_t *graph_fill_order(struct pool *pool, const struct graph *graph)
{
    int32_t *order;
    if (POOL_ALLOC(pool, order, graph->count))
        pool->exhausted =
            amd_order(graph->count, graph->start, graph->neighbour, order, NULL, NULL) < AMD_OK;
    return pool->exhausted ? NULL : order;
}
#else
const bool graph_has_minimum_degree = false;

int32_t *graph_fill_order(struct pool *pool, const struct graph *graph)
{
    return graph_band_order(pool, graph);
}
#endif

#if defined(WITH_METIS) && IDXTYPEWIDTH == 32
const bool graph_has_partitioner = true;

/* The host may bring a METIS of its own with 64-bit indices, which then takes the calls. That one
 * writes twice as many bytes of default options. */
static bool has_wider_indices(void)
{
    idx_t options[2 * METIS_NOPTIONS] = {0};
    METIS_SetDefaultOptions(options);
    return options[METIS_NOPTIONS] != 0;
}

/* METIS reseeds rand(), and traps two signals in a way that loses their handlers' flags. */
struct host_state {
    int32_t random_state[32];
    char *hosts_random_state;
    struct sigaction on_abort, on_terminate;
};

static void save_host_state(struct host_state *state)
{
    state->hosts_random_state =
        initstate(1, (char *)state->random_state, sizeof state->random_state);
    sigaction(SIGABRT, NULL, &state->on_abort);
    sigaction(SIGTERM, NULL, &state->on_terminate);
}

static void restore_host_state(const struct host_state *state)
{
    setstate(state->hosts_random_state);
    sigaction(SIGABRT, &state->on_abort, NULL);
    sigaction(SIGTERM, &state->on_terminate, NULL);
}

int32_t *graph_partition(struct pool *pool, const struct graph *graph, int parts)
{
    if (has_wider_indices())
        return NULL;
    idx_t *part, *weight, vertices = graph->count, constraints = 1, edge_cut,
                          options[METIS_NOPTIONS];
    POOL_ALLOC(pool, part, graph->count);
    if (!POOL_ALLOC(pool, weight, graph->count) ||
        graph->start[graph->count] + (ROW_COST + 1.0) * graph->count > INT32_MAX)
        return NULL;
    for (int32_t i = 0; i < graph->count; i++)
        weight[i] = degree(graph, i) + 1 + ROW_COST;
    METIS_SetDefaultOptions(options);
    options[METIS_OPTION_UFACTOR] = 10; /* thousandths of imbalance */
    struct host_state host;
    save_host_state(&host);
    const int status =
        METIS_PartGraphKway(&vertices, &constraints, graph->start, graph->neighbour, weight, NULL,
                            NULL, &parts, NULL, NULL, options, &edge_cut, part);
    restore_host_state(&host);
    return status == METIS_OK ? part : NULL;
}
#else
const bool graph_has_partitioner = false;

int32_t *graph_partition(struct pool *pool, const struct graph *graph, int parts)
{
    (void)pool, (void)graph, (void)parts;
    return NULL;
}
#endif
