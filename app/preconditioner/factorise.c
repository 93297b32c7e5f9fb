#include "app/preconditioner/factorise.h"

#include <float.h>
#include <inttypes.h>
#include <math.h>

/* One row of the block, with its entries left of the diagonal first. */
struct row {
    size_t *column;
    double *value;
    int count, lower_count;
    bool has_diagonal;
};

static void fetch_row(struct block_of block, size_t i, struct row *row)
{
    const size_t begin = block.begin, end = block.end;
    const int all = block.a->row(block.a, begin + i, row->column, row->value);
    row->count = row->lower_count = 0;
    row->has_diagonal = false;
    for (int e = 0; e < all; e++) {
        const size_t column = row->column[e];
        if (column < begin || column >= end)
            continue;
        row->lower_count += column < begin + i;
        row->has_diagonal |= column == begin + i;
        row->column[row->count] = column - begin;
        row->value[row->count++] = row->value[e];
    }
}

static void take_entries(struct pool *pool, struct csr *matrix, size_t rows)
{
    TAKE(pool, matrix->column, matrix->start[rows]);
    TAKE(pool, matrix->value, matrix->start[rows]);
}

/* Subtracts the earlier rows of U from this row, where it has entries. entry_at maps a column to
 * its entry plus one, and is all zeros before and after. */
static void eliminate(const struct factors *f, struct row *row, int *entry_at)
{
    for (int e = 0; e < row->count; e++)
        entry_at[row->column[e]] = e + 1;
    for (int e = 0; e < row->lower_count; e++) {
        const size_t k = row->column[e];
        for (int64_t j = f->upper.start[k]; j < f->upper.start[k + 1]; j++)
            if (entry_at[f->upper.column[j]])
                row->value[entry_at[f->upper.column[j]] - 1] -= row->value[e] * f->upper.value[j];
    }
    for (int e = 0; e < row->count; e++)
        entry_at[row->column[e]] = 0;
}

static void store_row(struct factors *f, size_t i, const struct row *row)
{
    for (int e = 0; e < row->count; e++) {
        const size_t column = row->column[e];
        if (column == i)
            continue;
        /* U's entries go in falling order, which is what the triangular solve prefers. */
        const struct csr *side = column < i ? &f->lower : &f->upper;
        const int64_t j = side->start[i] + (column < i ? e : row->count - 1 - e);
        side->column[j] = (int32_t)column;
        side->value[j] = row->value[e] * f->inverse_pivot[column < i ? column : i];
    }
}

static bool check_pivot(bool cholesky, double pivot, double diagonal, int64_t unknown,
                        struct error *error)
{
    const bool usable = fabs(pivot) > DBL_EPSILON * fabs(diagonal) && isnormal(1 / pivot);
    if (!usable)
        return FAIL(
            error,
            SETTING("precond") " %s: zero pivot in row %" PRId64 "; try " SETTING(
                "precond") " %s, or reorder the matrix to put large entries on its diagonal",
            cholesky ? "icc" : "ilu", unknown + 1, diagonal == 0 ? "none" : "jacobi");
    if (cholesky && pivot < 0)
        return FAIL(
            error,
            SETTING("precond") " icc: negative pivot in row %" PRId64
                               ", so the incomplete Cholesky factor does not exist; try " SETTING(
                                   "precond") " ilu or jacobi",
            unknown + 1);
    return true;
}

bool factorise(struct block_of block, bool cholesky, struct pool *pool, struct factors *f,
               struct error *error)
{
    const size_t rows = block.end - block.begin;
    if (rows > INT32_MAX)
        return FAIL(error,
                    "a factorisation takes at most 2^31 unknowns per thread; use more threads");

    struct row row;
    TAKE(pool, row.column, block.a->row_width);
    TAKE(pool, row.value, block.a->row_width);
    TAKE(pool, f->lower.start, rows + 1);
    if (!TAKE(pool, f->upper.start, rows + 1))
        return false;
    for (size_t i = 0; i < rows; i++) {
        fetch_row(block, i, &row);
        f->lower.start[i + 1] = f->lower.start[i] + row.lower_count;
        f->upper.start[i + 1] = f->upper.start[i] + row.count - row.lower_count - row.has_diagonal;
    }
    take_entries(pool, &f->lower, rows);
    take_entries(pool, &f->upper, rows);

    int *entry_at;
    bool ok = TAKE(pool, entry_at, rows);
    for (size_t i = 0; ok && i < rows; i++) {
        const int64_t unknown = block.a->unknown_at(block.a, block.begin + i);
        if (unknown < 0)
            continue;
        fetch_row(block, i, &row);
        const double diagonal = row.has_diagonal ? row.value[row.lower_count] : 0;
        eliminate(f, &row, entry_at);
        const double pivot = row.has_diagonal ? row.value[row.lower_count] : 0;
        ok = check_pivot(cholesky, pivot, diagonal, unknown, error);
        f->inverse_pivot[i] = 1 / pivot;
        store_row(f, i, &row);
    }
    return ok;
}
