#include "app/operator/sparse/properties.h"

#include "app/base/values.h"
#include "app/operator/sparse/sparse_matrix.h"

#include <float.h>
#include <math.h>
#include <string.h>

/* The findings beyond those of every matrix's rows. */
enum { WIDTH = ROW_FINDINGS, UNSYMMETRIC, COLUMN_SUM, COLUMN_NORM, FINDINGS };

struct statistics {
    const struct rows *rows;
    int64_t first;
    double found[FINDINGS];
    double distances, positive_shares; /* summed over the entries, and over the rows */
    struct column_sums *columns;
};

/* An entry of any rank, in one of this rank's columns. */
static void note_in_column(struct statistics *statistics, struct triplet entry)
{
    const int64_t own = entry.column - statistics->first;
    statistics->columns[own].sum += entry.value;
    statistics->columns[own].size += fabs(entry.value);
    if (statistics->found[UNSYMMETRIC] > 0)
        return;
    /* Terms that cancelled in assembly leave errors that are small only beside the diagonal. */
    const double difference = fabs(entry.value - rows_entry(statistics->rows, own, entry.row));
    statistics->found[UNSYMMETRIC] =
        difference > 8 * DBL_EPSILON * fabs(entry.value) &&
        difference > 8 * DBL_EPSILON * fabs(rows_entry(statistics->rows, own, entry.column));
}

static bool is_own(const struct rows *rows, int64_t first, int32_t column)
{
    return (size_t)(column - first) < rows->count;
}

static struct row_summary measure_row(struct statistics *statistics, size_t i)
{
    const struct csr a = statistics->rows->csr;
    const int32_t row = (int32_t)(statistics->first + (int64_t)i);
    struct row_summary summary = {0};
    for (int64_t j = a.start[i]; j < a.start[i + 1]; j++) {
        summarise_entry(&summary, a.value[j]);
        summary.diagonal = a.column[j] == row ? a.value[j] : summary.diagonal;
        statistics->distances += fabs((double)a.column[j] - row);
        if (is_own(statistics->rows, statistics->first, a.column[j]))
            note_in_column(statistics, (struct triplet){row, a.column[j], a.value[j]});
    }
    const double couplings = summary.norm - fabs(summary.diagonal);
    if (couplings > 0)
        statistics->positive_shares += 0.5 + 0.5 * copysign(1, summary.diagonal) *
                                                 (summary.sum - summary.diagonal) / couplings;
    statistics->found[WIDTH] =
        larger(statistics->found[WIDTH], (double)(a.start[i + 1] - a.start[i]));
    return summary;
}

/* Counts the entries in each other rank's columns or, once there is room, lists them from `next`
 * on. An entry's index stands in for its value. */
static void list_foreign_entries(const struct communicator *comm, const struct rows *rows,
                                 int *next, struct triplet *entries)
{
    const struct csr a = rows->csr;
    const int64_t first = rows->ranges[comm->rank];
    for (size_t i = 0; comm->size > 1 && i < rows->count; i++)
        for (int64_t j = a.start[i]; j < a.start[i + 1]; j++) {
            if (is_own(rows, first, a.column[j]))
                continue;
            const int at = next[range_owner(comm, rows->ranges, a.column[j])]++;
            if (entries)
                entries[at] =
                    (struct triplet){(int32_t)(first + (int64_t)i), a.column[j], (double)j};
        }
}

static void exchange_foreign_entries(const struct communicator *comm, struct pool *pool,
                                     struct pool *scratch, const struct rows *rows,
                                     struct column_access *access, struct error *error)
{
    int *counts;
    POOL_ALLOC(scratch, counts, 3 * comm->size);
    if (!comm_agree_on_memory(comm, scratch, error))
        return;
    int *next = counts + comm->size, *arrived_counts = next + comm->size;
    list_foreign_entries(comm, rows, counts, NULL);
    for (int rank = 1; rank < comm->size; rank++)
        next[rank] = next[rank - 1] + counts[rank - 1];
    struct triplet *entries;
    POOL_ALLOC(scratch, entries, next[comm->size - 1] + counts[comm->size - 1]);
    if (!comm_agree_on_memory(comm, scratch, error))
        return;
    list_foreign_entries(comm, rows, next, entries);
    access->foreign =
        comm_alltoallv(comm, pool, entries, sizeof *entries, counts, arrived_counts, error);
    for (int rank = 0; rank < comm->size; rank++)
        access->foreign_count += (size_t)arrived_counts[rank];
}

struct foreign_lookup {
    const struct communicator *comm;
    const struct rows *rows;
    const struct triplet *foreign;
};

static int64_t locate_foreign(void *context, size_t element, int *rank)
{
    const struct foreign_lookup *lookup = context;
    *rank = range_owner(lookup->comm, lookup->rows->ranges, lookup->foreign[element].row);
    return (int64_t)lookup->foreign[element].value;
}

bool column_access_create(const struct communicator *comm, struct pool *pool,
                          const struct rows *rows, struct column_access *access,
                          struct error *error)
{
    struct pool scratch = {0};
    *access = (struct column_access){
        .columns = pool_alloc_untouched(pool, rows->count, sizeof *access->columns)};
    exchange_foreign_entries(comm, pool, &scratch, rows, access, error);
    pool_release(&scratch);
    if (!access->foreign)
        return false;
    POOL_ALLOC(pool, access->foreign_values, access->foreign_count);
    access->values = scatter_create(comm, pool, access->foreign_count, locate_foreign,
                                    &(struct foreign_lookup){comm, rows, access->foreign}, error);
    return access->values != NULL;
}

struct matrix_properties properties_find(const struct communicator *comm, const struct rows *rows,
                                         const struct column_access *access, double *largest)
{
    struct statistics statistics = {rows, rows->ranges[comm->rank], .found[WIDTH] = 1,
                                    .columns = access->columns};
    memset(access->columns, 0, rows->count * sizeof *access->columns);
    double row_sums = 0, weak_rows = 0;
    struct row_findings of_rows = NO_ROW_FINDINGS;
    for (size_t i = 0; i < rows->count; i++) {
        const struct row_summary row = measure_row(&statistics, i);
        note_row(&of_rows, row);
        largest[i] = row.largest;
        weak_rows += diagonal_weakness(row) > 0;
        row_sums += row.norm > 0 ? fabs(row.sum) / row.norm : 0;
    }
    memcpy(statistics.found, of_rows.of, sizeof of_rows.of);
    scatter_forward(access->values, rows->csr.value, access->foreign_values);
    for (size_t i = 0; i < access->foreign_count; i++)
        note_in_column(&statistics,
                       (struct triplet){access->foreign[i].row, access->foreign[i].column,
                                        access->foreign_values[i]});
    for (size_t i = 0; i < rows->count; i++) {
        const struct column_sums column = access->columns[i];
        statistics.found[COLUMN_NORM] = larger(statistics.found[COLUMN_NORM], column.size);
        statistics.found[COLUMN_SUM] += fabs(column.sum) > VANISHES * column.size;
    }

    comm_max_each(comm, statistics.found, FINDINGS);
    const double order = (double)rows->ranges[comm->size];
    double totals[5] = {statistics.distances, (double)rows_entries(rows), row_sums,
                        statistics.positive_shares, weak_rows};
    comm_sum_each(comm, totals, 5);
    const double stride = totals[0] / (1 + totals[1]);
    const double *found = statistics.found;
    struct matrix_properties properties = properties_of_rows(found);
    properties.row_width = (int)found[WIDTH];
    properties.mean_width = totals[1] / order;
    properties.mean_row_sum = totals[2] / order;
    properties.positive_share = totals[3] / order;
    properties.weak_share = totals[4] / order;
    properties.norm = larger(found[ROW_NORM], found[COLUMN_NORM]);
    properties.column_excess = fmax(1, found[COLUMN_NORM] / found[ROW_NORM]);
    properties.diameter = fmax(sqrt(order), order / fmax(1, stride) / 2);
    properties.symmetric = !found[UNSYMMETRIC];
    properties.columns_sum_to_zero = !found[COLUMN_SUM];
    return properties;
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
