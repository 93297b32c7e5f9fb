#include "app/preconditioner/threshold.h"

#include "app/operator/ordering/heap.h"

#include <math.h>

/* The diagonal stays the pivot unless it is below this fraction of the largest candidate. That
 * keeps most of the fill-reducing order. */
static const double PIVOT_FRACTION = 0.05;
static const double NEGLIGIBLE = 1e-30;

struct elimination {
    struct pool *pool;
    struct precond_options options;
    struct factors *f; /* while it runs, U holds the matrix's own column numbers */
    size_t room[2];    /* for entries of L and of U */
    int32_t *column_at, *position;
    double *largest; /* in each finished row of U, whose diagonal is 1 */

    /* The row at hand, spread out by the matrix's own columns. */
    double *value;
    int32_t *row_of_value, *candidates, candidate_count;
    struct heap pivoted_columns; /* its columns that have a pivot already, by position */
};

double usable_pivot(double pivot, double largest_in_row)
{
    if (fabs(pivot) > NEGLIGIBLE)
        return pivot;
    return largest_in_row > NEGLIGIBLE ? largest_in_row : 1;
}

static void add_to_row(struct elimination *elimination, int32_t i, int32_t column, double value)
{
    if (elimination->row_of_value[column] == i + 1) {
        elimination->value[column] += value;
        return;
    }
    elimination->row_of_value[column] = i + 1;
    elimination->value[column] = value;
    if (elimination->position[column] < i)
        heap_push(&elimination->pivoted_columns, elimination->position[column], column);
    else
        elimination->candidates[elimination->candidate_count++] = column;
}

static bool append(struct elimination *elimination, struct csr *side, int32_t i, int32_t column,
                   double value)
{
    size_t *room = &elimination->room[side == &elimination->f->upper];
    const size_t at = (size_t)side->start[i + 1]++;
    if (at == *room) {
        *room += *room / 2 + 1024;
        if (12 * (double)(elimination->room[0] + elimination->room[1]) >
            elimination->options.most_bytes)
            return false;
        side->column = pool_resize(elimination->pool, side->column, *room, sizeof *side->column);
        side->value = pool_resize(elimination->pool, side->value, *room, sizeof *side->value);
        if (!side->column || !side->value)
            return false;
    }
    side->column[at] = column;
    side->value[at] = value;
    return true;
}

/* Subtracts the earlier rows, but for those that would change no entry by as much as the threshold.
 */
static bool eliminate(struct elimination *elimination, int32_t i)
{
    struct factors *f = elimination->f;
    while (elimination->pivoted_columns.count > 0) {
        const int32_t column = heap_pop(&elimination->pivoted_columns).item,
                      k = elimination->position[column];
        const double multiple = elimination->value[column];
        if (fabs(multiple) * elimination->largest[k] <= elimination->options.drop)
            continue;
        if (!append(elimination, &f->lower, i, k, multiple * f->inverse_pivot[k]))
            return false;
        for (int64_t j = f->upper.start[k]; j < f->upper.start[k + 1]; j++)
            add_to_row(elimination, i, f->upper.column[j], -multiple * f->upper.value[j]);
    }
    return true;
}

static bool pivot_and_store(struct elimination *elimination, int32_t i)
{
    int32_t pivot = elimination->column_at[i], best = pivot;
    add_to_row(elimination, i, pivot, 0);
    for (int32_t c = 0; c < elimination->candidate_count; c++)
        best = fabs(elimination->value[elimination->candidates[c]]) > fabs(elimination->value[best])
                   ? elimination->candidates[c]
                   : best;
    const double largest = fabs(elimination->value[best]);
    if (fabs(elimination->value[pivot]) < PIVOT_FRACTION * largest) {
        elimination->column_at[elimination->position[pivot] = elimination->position[best]] = pivot;
        elimination->column_at[elimination->position[best] = i] = pivot = best;
    }
    /* Dropping can cancel a whole row. A pivot of the threshold's size does the least harm then. */
    const double size = fmax(fabs(elimination->value[pivot]),
                             elimination->options.drop * elimination->options.drop);
    const double inverse = elimination->f->inverse_pivot[i] =
        1 / usable_pivot(largest > 0 ? copysign(size, elimination->value[pivot]) : 0, largest);
    elimination->largest[i] = fmax(1, largest * fabs(inverse));
    for (int32_t c = 0; c < elimination->candidate_count; c++) {
        const int32_t column = elimination->candidates[c];
        if (column != pivot &&
            fabs(elimination->value[column]) > elimination->options.drop * fmin(1, largest) &&
            !append(elimination, &elimination->f->upper, i, column,
                    elimination->value[column] * inverse))
            return false;
    }
    return true;
}

bool threshold_factorise(struct pool *pool, struct pool *scratch,
                         const struct sparse_matrix *matrix, const int32_t *row_at,
                         int32_t *column_at, struct precond_options options, struct factors *f,
                         struct error *error)
{
    const int32_t rows = matrix->rows;
    struct elimination elimination = {pool, options, f, .column_at = column_at};
    POOL_ALLOC(pool, f->lower.start, rows + 1);
    POOL_ALLOC(pool, f->upper.start, rows + 1);
    POOL_ALLOC(scratch, elimination.position, rows);
    POOL_ALLOC(scratch, elimination.largest, rows);
    POOL_ALLOC(scratch, elimination.value, rows);
    POOL_ALLOC(scratch, elimination.row_of_value, rows);
    POOL_ALLOC(scratch, elimination.candidates, rows);
    if (!POOL_ALLOC(scratch, elimination.pivoted_columns.entries, rows) || pool->exhausted)
        return false;
    for (int32_t i = 0; i < rows; i++)
        elimination.position[column_at[i]] = i;

    for (int32_t i = 0; i < rows; i++) {
        const struct csr a = matrix->csr;
        f->lower.start[i + 1] = f->lower.start[i];
        f->upper.start[i + 1] = f->upper.start[i];
        elimination.candidate_count = 0;
        for (int64_t j = a.start[row_at[i]]; j < a.start[row_at[i] + 1]; j++)
            add_to_row(&elimination, i, a.column[j], a.value[j]);
        if (!eliminate(&elimination, i) || !pivot_and_store(&elimination, i))
            return FAIL(
                error,
                SETTING("precond") " ilut: a thread's factors outgrow the %.2g GiB that are left "
                                   "for them; use more nodes, or " SETTING("precond") " ilu",
                options.most_bytes / 0x1p30);
    }
    for (int64_t j = 0; j < f->upper.start[rows]; j++)
        f->upper.column[j] = elimination.position[f->upper.column[j]];
    return true;
}
