#include "app/operator/properties.h"

#include "app/operator/sparse_matrix.h"

#include <float.h>
#include <math.h>

static const double WEAK = 0.01, VANISHES = 1e-13;

/* Each is the largest over the rows. */
enum {
    WIDTH,
    ROW_NORM,
    UNSYMMETRIC,
    ZERO_DIAGONAL,
    WEAK_DIAGONAL,
    ROW_SUM,
    COLUMN_SUM,
    COLUMN_NORM,
    FINDINGS
};

struct statistics {
    const struct rows *rows;
    int64_t first;
    double found[FINDINGS];
    struct {
        double sum, size;
    } * columns; /* those that this rank's rows stand for */
};

static double larger(double a, double b)
{
    return a > b ? a : b;
}

static double entry_at(const struct csr *csr, int64_t row, int64_t column)
{
    int64_t low = csr->start[row], high = csr->start[row + 1];
    while (low < high) {
        const int64_t middle = low + (high - low) / 2;
        if (csr->column[middle] == column)
            return csr->value[middle];
        if (csr->column[middle] < column)
            low = middle + 1;
        else
            high = middle;
    }
    return 0;
}

/* An entry of any rank, in one of this rank's columns. */
static void note_in_column(struct statistics *statistics, struct triplet entry)
{
    const int64_t own = entry.column - statistics->first;
    statistics->columns[own].sum += entry.value;
    statistics->columns[own].size += fabs(entry.value);
    if (!statistics->found[UNSYMMETRIC])
        statistics->found[UNSYMMETRIC] =
            fabs(entry.value - entry_at(&statistics->rows->csr, own, entry.row)) >
            8 * DBL_EPSILON * fabs(entry.value);
}

static bool is_own(const struct statistics *statistics, int32_t column)
{
    return (size_t)(column - statistics->first) < statistics->rows->count;
}

/* Returns the sum of the entries' distances from the diagonal. */
static double measure_row(const struct communicator *comm, struct statistics *statistics, size_t i,
                          int *counts)
{
    const struct csr a = statistics->rows->csr;
    const int32_t row = (int32_t)(statistics->first + (int64_t)i);
    double sum = 0, size = 0, largest = 0, diagonal = 0, distance = 0;
    for (int64_t j = a.start[i]; j < a.start[i + 1]; j++) {
        sum += a.value[j];
        size += fabs(a.value[j]);
        largest = larger(largest, fabs(a.value[j]));
        diagonal = a.column[j] == row ? fabs(a.value[j]) : diagonal;
        distance += fabs((double)a.column[j] - row);
        if (is_own(statistics, a.column[j]))
            note_in_column(statistics, (struct triplet){row, a.column[j], a.value[j]});
        else
            counts[range_owner(comm, statistics->rows->ranges, a.column[j])]++;
    }
    const double found[] = {[WIDTH] = (double)(a.start[i + 1] - a.start[i]),
                            [ROW_NORM] = size,
                            [ZERO_DIAGONAL] = diagonal == 0,
                            [WEAK_DIAGONAL] = diagonal <= WEAK * largest,
                            [ROW_SUM] = fabs(sum) > VANISHES * size};
    for (int f = 0; f <= ROW_SUM; f++)
        statistics->found[f] = larger(statistics->found[f], found[f]);
    return distance;
}

/* Shows the other ranks the entries in their columns. `counts` has room for three lists. */
static bool exchange_entries(const struct communicator *comm, struct pool *scratch,
                             struct statistics *statistics, int *counts, struct error *error)
{
    const struct csr a = statistics->rows->csr;
    int *next = counts + comm->size, *arrived_counts = next + comm->size;
    for (int rank = 1; rank < comm->size; rank++)
        next[rank] = next[rank - 1] + counts[rank - 1];
    struct triplet *entries;
    const int count = next[comm->size - 1] + counts[comm->size - 1];
    POOL_ALLOC(scratch, entries, count);
    if (!comm_agree_on_memory(comm, scratch, error))
        return false;
    for (size_t i = 0; count > 0 && i < statistics->rows->count; i++)
        for (int64_t j = a.start[i]; j < a.start[i + 1]; j++)
            if (!is_own(statistics, a.column[j]))
                entries[next[range_owner(comm, statistics->rows->ranges, a.column[j])]++] =
                    (struct triplet){(int32_t)(statistics->first + (int64_t)i), a.column[j],
                                     a.value[j]};
    entries =
        comm_alltoallv(comm, scratch, entries, sizeof *entries, counts, arrived_counts, error);
    for (int rank = 0, at = 0; entries && rank < comm->size; rank++)
        for (int i = 0; i < arrived_counts[rank]; i++)
            note_in_column(statistics, entries[at++]);
    return entries != NULL;
}

bool properties_find(const struct communicator *comm, const struct rows *rows,
                     struct matrix_properties *properties, struct error *error)
{
    struct pool scratch = {0};
    struct statistics statistics = {rows, rows->ranges[comm->rank], .found[WIDTH] = 1};
    int *counts;
    POOL_ALLOC(&scratch, statistics.columns, rows->count);
    POOL_ALLOC(&scratch, counts, 3 * comm->size);
    bool ok = comm_agree_on_memory(comm, &scratch, error);
    double distance = 0;
    for (size_t i = 0; ok && i < rows->count; i++)
        distance += measure_row(comm, &statistics, i, counts);
    ok = ok && exchange_entries(comm, &scratch, &statistics, counts, error);
    for (size_t i = 0; ok && i < rows->count; i++) {
        statistics.found[COLUMN_NORM] =
            larger(statistics.found[COLUMN_NORM], statistics.columns[i].size);
        statistics.found[COLUMN_SUM] +=
            fabs(statistics.columns[i].sum) > VANISHES * statistics.columns[i].size;
    }
    pool_release(&scratch);

    comm_max_each(comm, statistics.found, FINDINGS);
    const double order = (double)rows->ranges[comm->size];
    const double stride =
        comm_sum(comm, distance) / (1 + comm_sum(comm, (double)rows_entries(rows)));
    *properties = (struct matrix_properties){
        .rows = rows->ranges[comm->size],
        .row_width = (int)statistics.found[WIDTH],
        .norm = larger(statistics.found[ROW_NORM], statistics.found[COLUMN_NORM]),
        .column_excess = fmax(1, statistics.found[COLUMN_NORM] / statistics.found[ROW_NORM]),
        .diameter = fmax(sqrt(order), order / fmax(1, stride) / 2),
        .symmetric = !statistics.found[UNSYMMETRIC],
        .zero_diagonal = statistics.found[ZERO_DIAGONAL] > 0,
        .weak_diagonal = statistics.found[WEAK_DIAGONAL] > 0,
        .rows_sum_to_zero = !statistics.found[ROW_SUM],
        .columns_sum_to_zero = !statistics.found[COLUMN_SUM],
    };
    return ok;
}

double rows_infinity_norm(const struct rows *rows)
{
    double norm = 0;
    for (size_t i = 0; i < rows->count; i++) {
        double size = 0;
        for (int64_t j = rows->csr.start[i]; j < rows->csr.start[i + 1]; j++)
            size += fabs(rows->csr.value[j]);
        norm = larger(norm, size);
    }
    return norm;
}
