#include "app/operator/sparse/rows.h"

#include "app/operator/sparse/sparse_matrix.h"

double rows_entry(const struct rows *rows, int64_t row, int64_t column)
{
    const struct csr *csr = &rows->csr;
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

int range_owner(const struct communicator *comm, const int64_t *ranges, int64_t item)
{
    int low = 0, high = comm->size - 1;
    while (low < high) {
        const int middle = low + (high - low) / 2;
        if (item < ranges[middle + 1])
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

int64_t *ranges_from_counts(const struct communicator *comm, struct pool *pool, int64_t count,
                            struct error *error)
{
    int64_t *ranges;
    POOL_ALLOC(pool, ranges, comm->size + 1);
    if (!comm_agree_on_memory(comm, pool, error))
        return NULL;
    comm_allgather(comm, &count, sizeof count, ranges + 1);
    for (int rank = 0; rank < comm->size; rank++)
        ranges[rank + 1] += ranges[rank];
    return ranges;
}

struct move {
    const struct communicator *comm;
    const struct rows *source;
    struct redistribution redistribution;
    int32_t *new_column;
    const int64_t
        *entry_ranges; /* if it is updatable, each entry's index is sent instead of its value */
    size_t *next;
    int *counts;
    struct triplet *sent;
};

/* Counts the entries for each rank or, once there is room for them, lists them. */
static void address_entries(const struct move *move)
{
    const struct csr a = move->source->csr;
    const int64_t first = move->source->ranges[move->comm->rank];
    for (size_t i = 0; i < move->source->count; i++) {
        const size_t old = move->redistribution.row_of ? (size_t)move->redistribution.row_of[i] : i;
        const int32_t row = (int32_t)(first + (int64_t)i);
        for (int64_t j = a.start[old]; j < a.start[old + 1]; j++) {
            const int32_t to = move->redistribution.transposes ? a.column[j] : row;
            const int owner = range_owner(move->comm, move->redistribution.ranges, to);
            if (!move->sent) {
                move->counts[owner]++;
                continue;
            }
            const int32_t column = move->new_column ? move->new_column[a.column[j]] : a.column[j];
            move->sent[move->next[owner]++] = (struct triplet){
                (int32_t)(to - move->redistribution.ranges[owner]),
                move->redistribution.transposes ? row : column,
                move->entry_ranges ? (double)(move->entry_ranges[move->comm->rank] + j)
                                   : a.value[j]};
        }
    }
}

static bool move_entries(struct move *move, struct pool *pool, struct pool *scratch,
                         struct rows *rows, struct error *error)
{
    const struct communicator *comm = move->comm;
    const size_t entries = rows_entries(move->source);
    struct triplet *sent = pool_alloc_untouched(scratch, entries, sizeof *sent);
    int *arrived_counts;
    POOL_ALLOC(scratch, move->counts, comm->size);
    POOL_ALLOC(scratch, move->next, comm->size);
    POOL_ALLOC(scratch, arrived_counts, comm->size);
    if (move->redistribution.column_of &&
        POOL_ALLOC(scratch, move->new_column, move->source->count))
        for (size_t i = 0; i < move->source->count; i++)
            move->new_column[move->redistribution.column_of[i]] = (int32_t)i;
    if (!comm_agree_on_memory(comm, scratch, error))
        return false;
    address_entries(move);
    for (int rank = 1; rank < comm->size; rank++)
        move->next[rank] = move->next[rank - 1] + (size_t)move->counts[rank - 1];
    move->sent = sent;
    address_entries(move);

    size_t count = comm->size > 1 ? 0 : entries;
    if (comm->size > 1 && !(sent = comm_alltoallv(comm, scratch, sent, sizeof *sent, move->counts,
                                                  arrived_counts, error)))
        return false;
    for (int rank = 0; rank < comm->size; rank++)
        count += (size_t)arrived_counts[rank];
    sparse_rows_fill(pool, &rows->csr, (int32_t)rows->count, sent, count, 0);
    for (size_t i = 0; !pool->exhausted && i < rows->count; i++)
        sparse_row_sort(pool, &rows->csr, rows->csr.start[i], rows->csr.start[i + 1]);
    return comm_agree_on_memory(comm, pool, error);
}

/* The number of this rank's rows that come before a global row. */
static int64_t rows_before(const struct move *move, int64_t row)
{
    const int64_t own = row - move->source->ranges[move->comm->rank],
                  count = (int64_t)move->source->count;
    return own < 0 ? 0 : own < count ? own : count;
}

/* Rows that keep their order travel as they are stored, which saves listing and sorting entries. */
static bool move_whole_rows(struct move *move, struct pool *pool, struct pool *scratch,
                            struct rows *rows, struct error *error)
{
    const struct communicator *comm = move->comm;
    const struct csr a = move->source->csr;
    int *row_counts, *entry_counts, *arrived;
    int32_t *lengths;
    POOL_ALLOC(scratch, row_counts, comm->size);
    POOL_ALLOC(scratch, entry_counts, comm->size);
    POOL_ALLOC(scratch, arrived, comm->size);
    POOL_ALLOC(scratch, lengths, move->source->count);
    POOL_ALLOC(pool, rows->csr.start, rows->count + 1);
    if (!comm_agree(comm, pool_check(scratch, error) && pool_check(pool, error), error))
        return false;
    for (int rank = 0; rank < comm->size; rank++) {
        const int64_t first = rows_before(move, rows->ranges[rank]),
                      end = rows_before(move, rows->ranges[rank + 1]);
        row_counts[rank] = (int)(end - first);
        entry_counts[rank] = (int)(a.start[end] - a.start[first]);
    }
    for (size_t i = 0; i < move->source->count; i++)
        lengths[i] = (int32_t)(a.start[i + 1] - a.start[i]);
    lengths = comm_alltoallv(comm, scratch, lengths, sizeof *lengths, row_counts, arrived, error);
    if (!lengths)
        return false;
    for (size_t i = 0; i < rows->count; i++)
        rows->csr.start[i + 1] = rows->csr.start[i] + lengths[i];
    rows->csr.column =
        comm_alltoallv(comm, pool, a.column, sizeof *a.column, entry_counts, arrived, error);
    return rows->csr.column &&
           (rows->csr.value =
                comm_alltoallv(comm, pool, a.value, sizeof *a.value, entry_counts, arrived, error));
}

struct origins {
    const struct move *move;
    const double *number;
};

static int64_t locate_entry(void *context, size_t element, int *rank)
{
    const struct origins *origins = context;
    *rank = range_owner(origins->move->comm, origins->move->entry_ranges,
                        (int64_t)origins->number[element]);
    return (int64_t)origins->number[element] - origins->move->entry_ranges[*rank];
}

bool rows_redistribute(const struct communicator *comm, struct pool *pool,
                       const struct rows *source, struct redistribution redistribution,
                       struct redistributed_rows *result, struct error *error)
{
    const size_t count =
        (size_t)(redistribution.ranges[comm->rank + 1] - redistribution.ranges[comm->rank]);
    *result = (struct redistributed_rows){{redistribution.ranges, count, source->csr},
                                          .source = source->csr.value};
    enum { MOVES, REORDERS, ENTRIES, FINDINGS };
    double found[FINDINGS] = {count != source->count,
                              redistribution.transposes || redistribution.row_of,
                              (double)rows_entries(source)};
    comm_max_each(comm, found, FINDINGS);
    if (!found[MOVES] && !found[REORDERS])
        return true;
    if (found[ENTRIES] > INT32_MAX)
        return FAIL(error, "a rank can send at most 2^31 entries");

    struct pool scratch = {0};
    struct move move = {comm, source, .redistribution = redistribution};
    if (redistribution.updatable)
        move.entry_ranges = ranges_from_counts(comm, pool, (int64_t)rows_entries(source), error);
    const bool moved = (!redistribution.updatable || move.entry_ranges) &&
                       (found[REORDERS] || redistribution.updatable
                            ? move_entries
                            : move_whole_rows)(&move, pool, &scratch, &result->rows, error);
    pool_release(&scratch);
    if (!moved || !redistribution.updatable)
        return moved;
    result->values = scatter_create(comm, pool, rows_entries(&result->rows), locate_entry,
                                    &(struct origins){&move, result->rows.csr.value}, error);
    rows_update_values(result);
    return result->values != NULL;
}

void rows_update_values(const struct redistributed_rows *result)
{
    if (result->values)
        scatter_forward(result->values, result->source, result->rows.csr.value);
}
