/* Consecutive rows, which are kept sorted, and are scaled in place. */
#include "app/matrix/grid_recognition.h"
#include "app/matrix/kinds.h"
#include "app/operator/sparse/properties.h"
#include "app/operator/sparse/sparse_matrix.h"

#include <inttypes.h>

/* How the values that the user passes map to the matrix's entries. */
struct value_order {
    size_t listed;      /* how many there are on this rank */
    int64_t *merged_at; /* the entry that each adds to; NULL if the user's order is kept */
};

struct row_state {
    struct rows rows;
    struct column_access columns; /* kept only if the values may change */
    struct value_order order;
};

/* ---- Checking and sorting the user's rows ---- */

struct user_rows {
    int64_t rows;
    const int64_t *start, *column;
    bool is_sorted; /* each row's columns rise */
};

static bool check_rows(int rank, struct user_rows *from, int64_t total, struct error *error)
{
    if (from->rows < 0 || (from->rows > 0 && (!from->start || from->start[0] != 0)))
        return FAIL(error,
                    "rank %d: local_rows must not be negative, and row_start must begin with 0",
                    rank);
    if (total < 1 || total > INT32_MAX - 64)
        return FAIL(error, "the matrix has %" PRId64 " rows, and may have from 1 to 2^31 - 65",
                    total);
    for (int64_t i = 0; i < from->rows; i++)
        if (from->start[i + 1] < from->start[i] || (from->start[i + 1] > 0 && !from->column))
            return FAIL(error,
                        "rank %d: row_start falls after its row %" PRId64
                        ", or the columns are NULL",
                        rank, i);
    for (int64_t i = 0; i < from->rows; i++)
        for (int64_t j = from->start[i]; j < from->start[i + 1]; j++) {
            if (from->column[j] < 0 || from->column[j] >= total)
                return FAIL(error,
                            "rank %d: column %" PRId64 " in its row %" PRId64
                            " is out of range: it must be from 0 to %" PRId64,
                            rank, from->column[j], i, total - 1);
            from->is_sorted &= j == from->start[i] || from->column[j - 1] < from->column[j];
        }
    return true;
}

/* Sorts each row and merges repeated columns. Each entry's index stands in for its value during
 * the sort, which gives `merged_at`. */
static void sort_and_merge(struct pool *pool, struct user_rows from, struct csr *a,
                           int64_t *merged_at)
{
    for (int64_t i = 0, kept = 0; i < from.rows; a->start[++i] = kept) {
        for (int64_t j = from.start[i]; j < from.start[i + 1]; j++)
            a->value[j] = (double)j;
        sparse_row_sort(pool, a, from.start[i], from.start[i + 1]);
        for (int64_t j = from.start[i]; j < from.start[i + 1]; j++) {
            if (kept == a->start[i] || a->column[kept - 1] != a->column[j])
                a->column[kept++] = a->column[j];
            merged_at[(int64_t)a->value[j]] = kept - 1;
        }
    }
}

static void take_values(struct value_order order, const double *values, size_t entries, double *own)
{
    if (!order.merged_at) {
        scale_values(entries, values, 0, own);
        return;
    }
    memset(own, 0, entries * sizeof *own);
    for (size_t j = 0; j < order.listed; j++)
        own[order.merged_at[j]] += values[j];
}

/* Only huge values can overflow, so only for those are the sums tried out. */
static bool check_sums(int rank, struct value_order order, const double *values,
                       struct error *error)
{
    if (!order.merged_at || isfinite(max_abs(order.listed, values) * (double)order.listed))
        return true;
    struct pool scratch = {0};
    double *sums;
    if (POOL_ALLOC(&scratch, sums, order.listed))
        take_values(order, values, order.listed, sums);
    const bool ok = pool_check(&scratch, error) &&
                    (isfinite(max_abs(order.listed, sums)) ||
                     FAIL(error, "rank %d: a sum of repeated entries is not finite", rank));
    pool_release(&scratch);
    return ok;
}

static bool copy_pattern(struct pool *pool, struct user_rows from, struct value_order *order,
                         struct csr *a, struct error *error)
{
    POOL_ALLOC(pool, a->start, from.rows + 1);
    a->column = pool_alloc_untouched(pool, order->listed, sizeof *a->column);
    a->value = pool_alloc_untouched(pool, order->listed, sizeof *a->value);
    if (!from.is_sorted)
        POOL_ALLOC(pool, order->merged_at, order->listed);
    if (!pool_check(pool, error))
        return false;
    for (size_t j = 0; j < order->listed; j++)
        a->column[j] = (int32_t)from.column[j];
    if (!from.is_sorted)
        sort_and_merge(pool, from, a, order->merged_at);
    else if (from.rows > 0)
        memcpy(a->start, from.start, ((size_t)from.rows + 1) * sizeof *a->start);
    return pool_check(pool, error);
}

/* ---- The operations ---- */

static void scale_and_measure(struct user_matrix *matrix)
{
    const struct row_state *state = matrix->state;
    const size_t entries = rows_entries(&state->rows);
    double *values = state->rows.csr.value;
    frexp(comm_max(matrix->comm, max_abs(entries, values)), &matrix->exponent);
    scale_values(entries, values, -matrix->exponent, values);
    matrix->equilibrated = matrix->is_stencil = false;
    matrix->zero_entries = count_zeros(entries, values);
    matrix->properties =
        properties_find(matrix->comm, &state->rows, &state->columns, matrix->largest);
}

static bool accepts_values(const struct communicator *comm, struct value_order order,
                           const double *values, struct error *error)
{
    return comm_agree(comm,
                      check_values(comm->rank, order.listed, values, error) &&
                          check_sums(comm->rank, order, values, error),
                      error);
}

static bool update_values(struct user_matrix *matrix, const double *values, struct binding *threads,
                          struct error *error)
{
    const struct row_state *state = matrix->state;
    (void)threads;
    if (!accepts_values(matrix->comm, state->order, values, error))
        return false;
    take_values(state->order, values, rows_entries(&state->rows), state->rows.csr.value);
    scale_and_measure(matrix);
    return true;
}

static int64_t unknown_at(const struct user_matrix *matrix, size_t entry)
{
    return matrix->rows->ranges[matrix->comm->rank] + (int64_t)entry;
}

static double original_value(const struct user_matrix *matrix, int64_t index, double value)
{
    return matrix->equilibrated ? value / user_matrix_row_factor(matrix, matrix->largest[index])
                                : value;
}

static int row_entries(const struct user_matrix *matrix, size_t index, struct matrix_entry *entries)
{
    const struct rows *rows = matrix->rows;
    const int rank = matrix->comm->rank;
    int count = 0;
    for (int64_t j = rows->csr.start[index]; j < rows->csr.start[index + 1]; j++) {
        const int owner = range_owner(matrix->comm, rows->ranges, rows->csr.column[j]);
        const int64_t other = rows->csr.column[j] - rows->ranges[owner];
        const double value = original_value(matrix, (int64_t)index, rows->csr.value[j]);
        entries[count++] = (struct matrix_entry){
            owner, other, value,
            owner == rank
                ? original_value(matrix, other, rows_entry(rows, other, unknown_at(matrix, index)))
                : 0};
    }
    return count;
}

static void scale_rows(struct user_matrix *matrix)
{
    const struct csr a = matrix->rows->csr;
    for (size_t i = 0; i < matrix->count; i++) {
        const double factor = user_matrix_row_factor(matrix, matrix->largest[i]);
        for (int64_t j = a.start[i]; j < a.start[i + 1]; j++)
            a.value[j] *= matrix->equilibrated ? factor : 1 / factor;
    }
    matrix->properties.norm =
        matrix->properties.column_excess * comm_max(matrix->comm, rows_infinity_norm(matrix->rows));
}

static const struct matrix_kind ROWS = {update_values,  unknown_at, row_entries,
                                        grid_recognise, scale_rows, grid_extract_coefficients};

bool row_matrix_adopt(struct user_matrix *matrix, size_t count, struct csr csr, struct error *error)
{
    struct row_state *state;
    matrix->format = FORMAT_ROWS;
    matrix->kind = &ROWS;
    matrix->count = count;
    matrix->state = POOL_ALLOC(&matrix->pool, state, 1);
    POOL_ALLOC(&matrix->pool, matrix->largest, count);
    const int64_t *ranges = ranges_from_counts(matrix->comm, &matrix->pool, (int64_t)count, error);
    if (!ranges)
        return false;
    state->rows = (struct rows){ranges, count, csr};
    matrix->rows = &state->rows;
    matrix->unknowns = ranges[matrix->comm->size];

    struct pool scratch = {0};
    const bool ok = column_access_create(matrix->comm, matrix->changes ? &matrix->pool : &scratch,
                                         &state->rows, &state->columns, error);
    if (ok)
        scale_and_measure(matrix);
    pool_release(&scratch);
    return ok;
}

bool row_matrix_create(struct user_matrix *matrix, int64_t count, const int64_t *start,
                       const int64_t *column, const double *values, struct error *error)
{
    const struct communicator *comm = matrix->comm;
    struct user_rows from = {count, start, column, true};
    const int64_t total = (int64_t)fmin(comm_sum(comm, fmax(0, (double)count)), 0x1p62);
    const bool is_valid = check_rows(comm->rank, &from, total, error);
    struct value_order order = {.listed = is_valid && count > 0 ? (size_t)start[count] : 0};
    struct csr a = {0};
    if (!comm_agree(comm, is_valid && copy_pattern(&matrix->pool, from, &order, &a, error),
                    error) ||
        !a.start || !accepts_values(comm, order, values, error))
        return false;

    take_values(order, values, (size_t)a.start[count], a.value);
    if (!row_matrix_adopt(matrix, (size_t)count, a, error))
        return false;
    ((struct row_state *)matrix->state)->order = order;
    return true;
}
