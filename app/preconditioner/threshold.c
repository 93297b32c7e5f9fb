#include "app/preconditioner/threshold.h"

#include "app/operator/heap.h"

#include <math.h>

/* The diagonal stays the pivot unless it is below this share of the largest candidate. That keeps
 * most of the fill-reducing order. */
static const double PIVOT_SHARE = 0.05;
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
    struct heap waiting; /* its columns that have a pivot already, by position */
};

double usable_pivot(double pivot, double largest_in_row)
{
    if (fabs(pivot) > NEGLIGIBLE)
        return pivot;
    return largest_in_row > NEGLIGIBLE ? largest_in_row : 1;
}

static void add_to_row(struct elimination *it, int32_t i, int32_t column, double value)
{
    if (it->row_of_value[column] == i + 1) {
        it->value[column] += value;
        return;
    }
    it->row_of_value[column] = i + 1;
    it->value[column] = value;
    if (it->position[column] < i)
        heap_push(&it->waiting, it->position[column], column);
    else
        it->candidates[it->candidate_count++] = column;
}

static bool append(struct elimination *it, struct csr *side, int32_t i, int32_t column,
                   double value)
{
    size_t *room = &it->room[side == &it->f->upper];
    const size_t at = (size_t)side->start[i + 1]++;
    if (at == *room) {
        *room += *room / 2 + 1024;
        if (12 * (double)(it->room[0] + it->room[1]) > it->options.most_bytes)
            return false;
        side->column = pool_resize(it->pool, side->column, *room, sizeof *side->column);
        side->value = pool_resize(it->pool, side->value, *room, sizeof *side->value);
        if (!side->column || !side->value)
            return false;
    }
    side->column[at] = column;
    side->value[at] = value;
    return true;
}

/* Subtracts the earlier rows, but for those that would change no entry by as much as the threshold.
 */
static bool eliminate(struct elimination *it, int32_t i)
{
    struct factors *f = it->f;
    while (it->waiting.count > 0) {
        const int32_t column = heap_pop(&it->waiting).item, k = it->position[column];
        const double multiple = it->value[column];
        if (fabs(multiple) * it->largest[k] <= it->options.drop)
            continue;
        if (!append(it, &f->lower, i, k, multiple * f->inverse_pivot[k]))
            return false;
        for (int64_t j = f->upper.start[k]; j < f->upper.start[k + 1]; j++)
            add_to_row(it, i, f->upper.column[j], -multiple * f->upper.value[j]);
    }
    return true;
}

static bool pivot_and_store(struct elimination *it, int32_t i)
{
    int32_t pivot = it->column_at[i], best = pivot;
    add_to_row(it, i, pivot, 0);
    for (int32_t c = 0; c < it->candidate_count; c++)
        best =
            fabs(it->value[it->candidates[c]]) > fabs(it->value[best]) ? it->candidates[c] : best;
    const double largest = fabs(it->value[best]);
    if (fabs(it->value[pivot]) < PIVOT_SHARE * largest) {
        it->column_at[it->position[pivot] = it->position[best]] = pivot;
        it->column_at[it->position[best] = i] = pivot = best;
    }
    /* Dropping can cancel a whole row. A pivot of the threshold's size does the least harm then. */
    const double size = fmax(fabs(it->value[pivot]), it->options.drop * it->options.drop);
    const double inverse = it->f->inverse_pivot[i] =
        1 / usable_pivot(largest > 0 ? copysign(size, it->value[pivot]) : 0, largest);
    it->largest[i] = fmax(1, largest * fabs(inverse));
    for (int32_t c = 0; c < it->candidate_count; c++) {
        const int32_t column = it->candidates[c];
        if (column != pivot && fabs(it->value[column]) > it->options.drop * fmin(1, largest) &&
            !append(it, &it->f->upper, i, column, it->value[column] * inverse))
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
    struct elimination it = {pool, options, f, .column_at = column_at};
    TAKE(pool, f->lower.start, rows + 1);
    TAKE(pool, f->upper.start, rows + 1);
    TAKE(scratch, it.position, rows);
    TAKE(scratch, it.largest, rows);
    TAKE(scratch, it.value, rows);
    TAKE(scratch, it.row_of_value, rows);
    TAKE(scratch, it.candidates, rows);
    if (!TAKE(scratch, it.waiting.entries, rows) || pool->exhausted)
        return false;
    for (int32_t i = 0; i < rows; i++)
        it.position[column_at[i]] = i;

    for (int32_t i = 0; i < rows; i++) {
        const struct csr a = matrix->csr;
        f->lower.start[i + 1] = f->lower.start[i];
        f->upper.start[i + 1] = f->upper.start[i];
        it.candidate_count = 0;
        for (int64_t j = a.start[row_at[i]]; j < a.start[row_at[i] + 1]; j++)
            add_to_row(&it, i, a.column[j], a.value[j]);
        if (!eliminate(&it, i) || !pivot_and_store(&it, i))
            return FAIL(
                error,
                SETTING("precond") " ilut: a thread's factors outgrow the %.2g GiB that are left "
                                   "for them; use more nodes, or " SETTING("precond") " ilu",
                options.most_bytes / 0x1p30);
    }
    for (int64_t j = 0; j < f->upper.start[rows]; j++)
        f->upper.column[j] = it.position[f->upper.column[j]];
    return true;
}
