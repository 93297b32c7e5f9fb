#include "app/solver/factorise.h"

#include "comm/memory.h"

#include <float.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

/* One row of the block, with its entries left of the diagonal first. */
struct row {
    size_t *column;
    double *value;
    int count, lower_count;
    bool has_diagonal;
};

static void fetch_row(const struct linear_operator *a, enum precond kind, size_t begin, size_t end,
                      size_t i, struct row *row)
{
    const int all = a->row(a, begin + i, row->column, row->value);
    row->count = row->lower_count = 0;
    row->has_diagonal = false;
    for (int e = 0; e < all; e++) {
        const size_t column = row->column[e];
        if (column < begin || column >= end || (kind == PRECOND_JACOBI && column != begin + i))
            continue;
        row->lower_count += column < begin + i;
        row->has_diagonal |= column == begin + i;
        row->column[row->count] = column - begin;
        row->value[row->count++] = row->value[e];
    }
}

static void allocate_entries(struct csr *matrix, size_t rows)
{
    matrix->column = allocate((size_t)matrix->start[rows], sizeof *matrix->column);
    matrix->value = allocate((size_t)matrix->start[rows], sizeof *matrix->value);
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

static bool check_pivot(enum precond kind, double pivot, double diagonal, int64_t unknown,
                        struct error *error)
{
    const bool usable = fabs(pivot) > DBL_EPSILON * fabs(diagonal) && isnormal(1 / pivot);
    if (!usable)
        return FAIL(error,
                    "--precond %s: %s in row %" PRId64 "; try --precond %s, or reorder the "
                    "matrix to put large entries on its diagonal",
                    precond_names[kind],
                    kind == PRECOND_JACOBI ? "zero on the diagonal" : "zero pivot", unknown + 1,
                    diagonal == 0 || kind == PRECOND_JACOBI ? "none" : "jacobi");
    if (kind == PRECOND_ICC && pivot < 0)
        return FAIL(error,
                    "--precond icc: negative pivot in row %" PRId64 ", so the incomplete Cholesky "
                    "factor does not exist; try --precond ilu or jacobi",
                    unknown + 1);
    return true;
}

bool factorise(const struct linear_operator *a, enum precond kind, size_t begin, size_t end,
               struct factors *f, struct error *error)
{
    const size_t rows = end - begin;
    *f = (struct factors){0};
    if (rows > INT32_MAX)
        return FAIL(error, "--precond %s takes at most 2^31 unknowns per thread; use more threads",
                    precond_names[kind]);

    struct row row = {.column = allocate((size_t)a->row_width, sizeof *row.column),
                      .value = allocate((size_t)a->row_width, sizeof *row.value)};
    int *entry_at = allocate(rows, sizeof *entry_at);
    f->inverse_pivot = allocate(rows, sizeof *f->inverse_pivot);
    f->lower.start = allocate(rows + 1, sizeof *f->lower.start);
    f->upper.start = allocate(rows + 1, sizeof *f->upper.start);
    for (size_t i = 0; i < rows; i++) {
        fetch_row(a, kind, begin, end, i, &row);
        f->lower.start[i + 1] = f->lower.start[i] + row.lower_count;
        f->upper.start[i + 1] = f->upper.start[i] + row.count - row.lower_count - row.has_diagonal;
    }
    allocate_entries(&f->lower, rows);
    allocate_entries(&f->upper, rows);

    bool ok = true;
    for (size_t i = 0; ok && i < rows; i++) {
        const int64_t unknown = a->unknown_at(a, begin + i);
        if (unknown < 0)
            continue;
        fetch_row(a, kind, begin, end, i, &row);
        const double diagonal = row.has_diagonal ? row.value[row.lower_count] : 0;
        eliminate(f, &row, entry_at);
        const double pivot = row.has_diagonal ? row.value[row.lower_count] : 0;
        ok = check_pivot(kind, pivot, diagonal, unknown, error);
        f->inverse_pivot[i] = 1 / pivot;
        store_row(f, i, &row);
    }
    free(row.column);
    free(row.value);
    free(entry_at);
    return ok;
}
