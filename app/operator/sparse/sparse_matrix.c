#include "app/operator/sparse/sparse_matrix.h"

#include <math.h>
#include <stdlib.h>

enum { SHORT_ROW = 64 }; /* is sorted by insertion, which costs nothing if it is sorted already */

double sparse_matrix_assembly_bytes(double rows, double listed, double stored)
{
    return 16 * rows + sizeof(struct triplet) * listed + 12 * stored;
}

void sparse_rows_fill(struct pool *pool, struct csr *csr, int32_t rows,
                      const struct triplet *entries, size_t count, double mirror)
{
    /* Row i counts at i + 2, so that filling leaves start[i + 1] at the row's end. */
    int64_t *start = POOL_ALLOC(pool, csr->start, (size_t)rows + 2);
    if (!start)
        return;
    for (const struct triplet *entry = entries; entry < entries + count; entry++) {
        start[entry->row + 2]++;
        if (mirror != 0 && entry->row != entry->column)
            start[entry->column + 2]++;
    }
    for (int32_t i = 0; i < rows; i++)
        start[i + 2] += start[i + 1];

    csr->column = pool_alloc_untouched(pool, (size_t)start[rows + 1], sizeof *csr->column);
    csr->value = pool_alloc_untouched(pool, (size_t)start[rows + 1], sizeof *csr->value);
    for (const struct triplet *entry = entries; csr->value && entry < entries + count; entry++) {
        csr->column[start[entry->row + 1]] = entry->column;
        csr->value[start[entry->row + 1]++] = entry->value;
        if (mirror != 0 && entry->row != entry->column) {
            csr->column[start[entry->column + 1]] = entry->row;
            csr->value[start[entry->column + 1]++] = mirror * entry->value;
        }
    }
}

static int by_column(const void *a, const void *b)
{
    const struct triplet *left = a, *right = b;
    return (left->column > right->column) - (left->column < right->column);
}

void sparse_row_sort(struct pool *pool, struct csr *csr, int64_t begin, int64_t end)
{
    if (end - begin <= SHORT_ROW) {
        for (int64_t j = begin + 1, at; j < end; j++) {
            const struct triplet entry = {0, csr->column[j], csr->value[j]};
            for (at = j; at > begin && csr->column[at - 1] > entry.column; at--) {
                csr->column[at] = csr->column[at - 1];
                csr->value[at] = csr->value[at - 1];
            }
            csr->column[at] = entry.column;
            csr->value[at] = entry.value;
        }
        return;
    }
    struct triplet *row = pool_alloc_untouched(pool, (size_t)(end - begin), sizeof *row);
    if (!row)
        return;
    for (int64_t j = begin; j < end; j++)
        row[j - begin] = (struct triplet){0, csr->column[j], csr->value[j]};
    qsort(row, (size_t)(end - begin), sizeof *row, by_column);
    for (int64_t j = begin; j < end; j++) {
        csr->column[j] = row[j - begin].column;
        csr->value[j] = row[j - begin].value;
    }
    pool_rewind(pool, pool->count - 1);
}

/* Moves a row down to start at `kept`, summing repeats in the file's order, and returns its end.
 * kept_at remembers where each column was last kept, plus one. */
static int64_t merge_row(struct csr *csr, int64_t begin, int64_t end, int64_t kept,
                         int64_t *kept_at)
{
    const int64_t row_start = kept;
    for (int64_t j = begin; j < end; j++) {
        const int32_t column = csr->column[j];
        if (kept_at[column] > row_start) {
            csr->value[kept_at[column] - 1] += csr->value[j];
            continue;
        }
        csr->column[kept] = column;
        csr->value[kept] = csr->value[j];
        kept_at[column] = ++kept;
    }
    return kept;
}

bool sparse_matrix_assemble(struct pool *pool, struct sparse_matrix *matrix, int32_t rows,
                            const struct triplet *entries, size_t count, double mirror,
                            struct error *error)
{
    struct csr *csr = &matrix->csr;
    matrix->rows = rows;
    sparse_rows_fill(pool, csr, rows, entries, count, mirror);

    const size_t mark = pool->count;
    int64_t *kept_at, begin = 0;
    bool ok = POOL_ALLOC(pool, kept_at, rows);
    for (int32_t i = 0; ok && i < rows; i++) {
        const int64_t end = csr->start[i + 1];
        csr->start[i + 1] = merge_row(csr, begin, end, csr->start[i], kept_at);
        sparse_row_sort(pool, csr, csr->start[i], csr->start[i + 1]);
        begin = end;
        for (int64_t j = csr->start[i]; ok && j < csr->start[i + 1]; j++)
            ok = isfinite(csr->value[j]) ||
                 FAIL(error, "the sum of the repeated entries at (%d, %d) is not finite", i + 1,
                      csr->column[j] + 1);
    }
    pool_rewind(pool, mark);
    return pool_check(pool, error) && ok;
}

bool sparse_matrix_is_triangular(const struct sparse_matrix *matrix)
{
    const struct csr a = matrix->csr;
    bool below = false, above = false;
    for (int32_t i = 0; i < matrix->rows && !(below && above); i++)
        for (int64_t j = a.start[i]; j < a.start[i + 1]; j++) {
            below |= a.column[j] < i && a.value[j] != 0;
            above |= a.column[j] > i && a.value[j] != 0;
        }
    return below != above;
}

bool sparse_matrix_mirror(struct pool *pool, struct sparse_matrix *matrix, struct error *error)
{
    const struct csr a = matrix->csr;
    const size_t count = (size_t)a.start[matrix->rows];
    struct pool scratch = {0};
    struct triplet *entries = pool_alloc_untouched(&scratch, count, sizeof *entries);
    for (int32_t i = 0; entries && i < matrix->rows; i++)
        for (int64_t j = a.start[i]; j < a.start[i + 1]; j++)
            entries[j] = (struct triplet){i, a.column[j], a.value[j]};
    const bool ok = pool_check(&scratch, error) &&
                    sparse_matrix_assemble(pool, matrix, matrix->rows, entries, count, 1, error);
    pool_release(&scratch);
    return ok;
}
