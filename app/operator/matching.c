/* An assignment problem in the costs log(row's largest / |entry|), solved by shortest augmenting
 * paths. The duals u and v keep every reduced cost at or above 0, and give the scaling. */
#include "app/operator/matching.h"

#include "app/operator/heap.h"

#include <math.h>

static const double WIDEST_SCALE = 300; /* as a logarithm, so that a product of two is finite */

enum mark { UNSEEN, REACHED, SETTLED, DEAD_END };

struct assignment {
    struct csr a;
    double *cost, *u, *v, *largest;
    int32_t *row_of, *column_of; /* -1 while free */

    /* The search from one free row, over columns. */
    double *distance;
    int32_t *came_from, *seen;
    unsigned char *mark;
    size_t seen_count;
    struct heap heap;
};

static void pair(struct assignment *it, int32_t row, int32_t column)
{
    it->row_of[column] = row;
    it->column_of[row] = column;
}

static void set_costs(struct assignment *it, int32_t rows)
{
    const struct csr a = it->a;
    for (int32_t i = 0; i < rows; i++) {
        it->row_of[i] = it->column_of[i] = -1;
        it->v[i] = INFINITY;
    }
    for (int32_t i = 0; i < rows; i++) {
        for (int64_t j = a.start[i]; j < a.start[i + 1]; j++)
            it->largest[i] = fmax(it->largest[i], fabs(a.value[j]));
        for (int64_t j = a.start[i]; j < a.start[i + 1]; j++) {
            it->cost[j] = a.value[j] != 0 ? -log(fabs(a.value[j]) / it->largest[i]) : INFINITY;
            it->v[a.column[j]] = fmin(it->v[a.column[j]], it->cost[j]);
        }
    }
    for (int32_t i = 0; i < rows; i++)
        it->v[i] = isfinite(it->v[i]) ? it->v[i] : 0;
}

/* Entries whose reduced cost is 0 already; those on the diagonal first, so that a tie moves no row.
 */
static void pair_greedily(struct assignment *it, int32_t rows, bool on_diagonal)
{
    for (int32_t i = 0; i < rows; i++)
        for (int64_t j = it->a.start[i]; it->column_of[i] < 0 && j < it->a.start[i + 1]; j++) {
            const int32_t column = it->a.column[j];
            if ((column == i || !on_diagonal) && it->row_of[column] < 0 &&
                it->cost[j] == it->v[column])
                pair(it, i, column);
        }
}

/* Returns the nearest free column seen so far, which was `nearest`, or -1. */
static int32_t reach_from(struct assignment *it, int32_t row, double distance, int32_t nearest)
{
    for (int64_t j = it->a.start[row]; j < it->a.start[row + 1]; j++) {
        const int32_t column = it->a.column[j];
        const double further = distance + fmax(0, it->cost[j] - it->u[row] - it->v[column]);
        if (it->mark[column] >= SETTLED ||
            !(further < (nearest < 0 ? INFINITY : it->distance[nearest])) ||
            (it->mark[column] == REACHED && further >= it->distance[column]))
            continue;
        if (it->mark[column] == UNSEEN)
            it->seen[it->seen_count++] = column;
        it->mark[column] = REACHED;
        it->distance[column] = further;
        it->came_from[column] = row;
        if (it->row_of[column] < 0)
            nearest = column;
        else
            heap_push(&it->heap, further, column);
    }
    return nearest;
}

static void augment_from(struct assignment *it, int32_t root)
{
    it->seen_count = it->heap.count = 0;
    int32_t end = reach_from(it, root, 0, -1);
    while (it->heap.count > 0 && (end < 0 || it->heap.entries[0].key < it->distance[end])) {
        const struct keyed next = heap_pop(&it->heap);
        if (it->mark[next.item] == SETTLED)
            continue;
        it->mark[next.item] = SETTLED;
        end = reach_from(it, it->row_of[next.item], next.key, end);
    }
    for (size_t s = 0; s < it->seen_count; s++) {
        const int32_t column = it->seen[s];
        if (end >= 0 && it->mark[column] == SETTLED) {
            it->u[it->row_of[column]] += it->distance[end] - it->distance[column];
            it->v[column] -= it->distance[end] - it->distance[column];
        }
        it->mark[column] =
            end < 0 ? DEAD_END : UNSEEN; /* no later path gets through those either */
    }
    it->u[root] += end < 0 ? 0 : it->distance[end];
    for (int32_t freed; end >= 0; end = freed) {
        freed = it->column_of[it->came_from[end]];
        pair(it, it->came_from[end], end);
    }
}

static void pair_the_rest(struct assignment *it, int32_t rows)
{
    for (int32_t i = 0; i < rows; i++)
        if (it->column_of[i] < 0 && it->row_of[i] < 0)
            pair(it, i, i);
    for (int32_t i = 0, column = 0; i < rows; i++) {
        while (it->column_of[i] < 0 && it->row_of[column] >= 0)
            column++;
        if (it->column_of[i] < 0)
            pair(it, i, column);
    }
}

bool matching_find(struct pool *pool, const struct sparse_matrix *matrix, struct matching *found)
{
    const int32_t rows = matrix->rows;
    struct assignment it = {.a = matrix->csr};
    *found = (struct matching){TAKE(pool, it.row_of, rows), TAKE(pool, it.u, rows),
                               TAKE(pool, it.v, rows)};
    const size_t mark = pool->count, entries = (size_t)it.a.start[rows];
    TAKE(pool, it.cost, entries);
    TAKE(pool, it.largest, rows);
    TAKE(pool, it.column_of, rows);
    TAKE(pool, it.distance, rows);
    TAKE(pool, it.came_from, rows);
    TAKE(pool, it.seen, rows);
    TAKE(pool, it.mark, rows);
    it.heap.entries = pool_take_untouched(pool, entries, sizeof *it.heap.entries);
    if (pool->exhausted)
        return false;

    set_costs(&it, rows);
    pair_greedily(&it, rows, true);
    pair_greedily(&it, rows, false);
    for (int32_t i = 0; i < rows; i++)
        if (it.column_of[i] < 0)
            augment_from(&it, i);
    pair_the_rest(&it, rows);
    for (int32_t i = 0; i < rows; i++) {
        it.u[i] = exp(fmin(it.u[i], WIDEST_SCALE)) / (it.largest[i] > 0 ? it.largest[i] : 1);
        it.v[i] = exp(fmax(fmin(it.v[i], WIDEST_SCALE), -WIDEST_SCALE));
    }
    pool_rewind(pool, mark);
    return true;
}
