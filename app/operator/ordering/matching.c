/* An assignment problem in the costs log(row's largest / |entry|), solved by shortest augmenting
 * paths. The duals u and v keep every reduced cost at or above 0, and give the scaling. */
#include "app/operator/ordering/matching.h"

#include "app/operator/ordering/heap.h"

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

static void pair(struct assignment *assignment, int32_t row, int32_t column)
{
    assignment->row_of[column] = row;
    assignment->column_of[row] = column;
}

static void set_costs(struct assignment *assignment, int32_t rows)
{
    const struct csr a = assignment->a;
    for (int32_t i = 0; i < rows; i++) {
        assignment->row_of[i] = assignment->column_of[i] = -1;
        assignment->v[i] = INFINITY;
    }
    for (int32_t i = 0; i < rows; i++) {
        for (int64_t j = a.start[i]; j < a.start[i + 1]; j++)
            assignment->largest[i] = fmax(assignment->largest[i], fabs(a.value[j]));
        for (int64_t j = a.start[i]; j < a.start[i + 1]; j++) {
            assignment->cost[j] =
                a.value[j] != 0 ? -log(fabs(a.value[j]) / assignment->largest[i]) : INFINITY;
            assignment->v[a.column[j]] = fmin(assignment->v[a.column[j]], assignment->cost[j]);
        }
    }
    for (int32_t i = 0; i < rows; i++)
        assignment->v[i] = isfinite(assignment->v[i]) ? assignment->v[i] : 0;
}

/* Entries whose reduced cost is 0 already; those on the diagonal first, so that a tie moves no row.
 */
static void pair_greedily(struct assignment *assignment, int32_t rows, bool on_diagonal)
{
    for (int32_t i = 0; i < rows; i++)
        for (int64_t j = assignment->a.start[i];
             assignment->column_of[i] < 0 && j < assignment->a.start[i + 1]; j++) {
            const int32_t column = assignment->a.column[j];
            if ((column == i || !on_diagonal) && assignment->row_of[column] < 0 &&
                assignment->cost[j] == assignment->v[column])
                pair(assignment, i, column);
        }
}

/* Returns the nearest free column seen so far, which was `nearest`, or -1. */
static int32_t reach_from(struct assignment *assignment, int32_t row, double distance,
                          int32_t nearest)
{
    for (int64_t j = assignment->a.start[row]; j < assignment->a.start[row + 1]; j++) {
        const int32_t column = assignment->a.column[j];
        const double further =
            distance + fmax(0, assignment->cost[j] - assignment->u[row] - assignment->v[column]);
        if (assignment->mark[column] >= SETTLED ||
            !(further < (nearest < 0 ? INFINITY : assignment->distance[nearest])) ||
            (assignment->mark[column] == REACHED && further >= assignment->distance[column]))
            continue;
        if (assignment->mark[column] == UNSEEN)
            assignment->seen[assignment->seen_count++] = column;
        assignment->mark[column] = REACHED;
        assignment->distance[column] = further;
        assignment->came_from[column] = row;
        if (assignment->row_of[column] < 0)
            nearest = column;
        else
            heap_push(&assignment->heap, further, column);
    }
    return nearest;
}

static void augment_from(struct assignment *assignment, int32_t root)
{
    assignment->seen_count = assignment->heap.count = 0;
    int32_t end = reach_from(assignment, root, 0, -1);
    while (assignment->heap.count > 0 &&
           (end < 0 || assignment->heap.entries[0].key < assignment->distance[end])) {
        const struct keyed next = heap_pop(&assignment->heap);
        if (assignment->mark[next.item] == SETTLED)
            continue;
        assignment->mark[next.item] = SETTLED;
        end = reach_from(assignment, assignment->row_of[next.item], next.key, end);
    }
    for (size_t s = 0; s < assignment->seen_count; s++) {
        const int32_t column = assignment->seen[s];
        if (end >= 0 && assignment->mark[column] == SETTLED) {
            assignment->u[assignment->row_of[column]] +=
                assignment->distance[end] - assignment->distance[column];
            assignment->v[column] -= assignment->distance[end] - assignment->distance[column];
        }
        assignment->mark[column] =
            end < 0 ? DEAD_END : UNSEEN; /* no later path gets through those either */
    }
    assignment->u[root] += end < 0 ? 0 : assignment->distance[end];
    for (int32_t freed; end >= 0; end = freed) {
        freed = assignment->column_of[assignment->came_from[end]];
        pair(assignment, assignment->came_from[end], end);
    }
}

static void pair_the_rest(struct assignment *assignment, int32_t rows)
{
    for (int32_t i = 0; i < rows; i++)
        if (assignment->column_of[i] < 0 && assignment->row_of[i] < 0)
            pair(assignment, i, i);
    for (int32_t i = 0, column = 0; i < rows; i++) {
        while (assignment->column_of[i] < 0 && assignment->row_of[column] >= 0)
            column++;
        if (assignment->column_of[i] < 0)
            pair(assignment, i, column);
    }
}

bool matching_find(struct pool *pool, const struct sparse_matrix *matrix, struct matching *found)
{
    const int32_t rows = matrix->rows;
    struct assignment assignment = {.a = matrix->csr};
    *found = (struct matching){POOL_ALLOC(pool, assignment.row_of, rows),
                               POOL_ALLOC(pool, assignment.u, rows),
                               POOL_ALLOC(pool, assignment.v, rows)};
    const size_t mark = pool->count, entries = (size_t)assignment.a.start[rows];
    POOL_ALLOC(pool, assignment.cost, entries);
    POOL_ALLOC(pool, assignment.largest, rows);
    POOL_ALLOC(pool, assignment.column_of, rows);
    POOL_ALLOC(pool, assignment.distance, rows);
    POOL_ALLOC(pool, assignment.came_from, rows);
    POOL_ALLOC(pool, assignment.seen, rows);
    POOL_ALLOC(pool, assignment.mark, rows);
    assignment.heap.entries = pool_alloc_untouched(pool, entries, sizeof *assignment.heap.entries);
    if (pool->exhausted)
        return false;

    set_costs(&assignment, rows);
    pair_greedily(&assignment, rows, true);
    pair_greedily(&assignment, rows, false);
    for (int32_t i = 0; i < rows; i++)
        if (assignment.column_of[i] < 0)
            augment_from(&assignment, i);
    pair_the_rest(&assignment, rows);
    for (int32_t i = 0; i < rows; i++) {
        assignment.u[i] = exp(fmin(assignment.u[i], WIDEST_SCALE)) /
                          (assignment.largest[i] > 0 ? assignment.largest[i] : 1);
        assignment.v[i] = exp(fmax(fmin(assignment.v[i], WIDEST_SCALE), -WIDEST_SCALE));
    }
    pool_rewind(pool, mark);
    return true;
}
