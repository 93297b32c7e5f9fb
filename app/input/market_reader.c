#include "app/input/market_reader.h"

#include "app/input/market_header.h"
#include "app/input/number.h"

#include <inttypes.h>
#include <math.h>

struct scan {
    struct pool *scratch;
    struct text_reader *reader;
    struct market_header header;
    struct error *error;
    struct triplet next; /* an array's next position */
    int side;            /* of the diagonal, on which a symmetric file has shown entries */
};

static int index_count(const struct market_header *header)
{
    return header->array ? 0 : header->vector ? 1 : 2;
}

static bool check_promise(const struct scan *scan, double bytes_needed, double memory)
{
    const struct market_header *header = &scan->header;
    const double most =
        (text_reader_capacity(scan->reader) + 1) / 2 / (index_count(header) + !header->pattern);
    if (header->entries > SMALL && (double)header->entries > most)
        return FAIL_AT(scan->reader, scan->error,
                       "the header promises %" PRId64 " entries, but a file of this size holds at "
                       "most %.0f: it is truncated, or the header is wrong",
                       header->entries, most);
    if (bytes_needed > memory)
        return FAIL_AT(scan->reader, scan->error,
                       "reading this needs %.0f bytes of memory, and the limit here is %.0f",
                       bytes_needed, memory);
    return true;
}

static bool read_index(const struct scan *scan, const char *word, const char *what, int64_t limit,
                       int32_t *index)
{
    int64_t value;
    if (!number_read_whole(word, &value))
        return FAIL_AT(scan->reader, scan->error, "the %s index '%.40s' is not a whole number",
                       what, word);
    if (value < 1 || value > limit)
        return FAIL_AT(scan->reader, scan->error,
                       "the %s index %.40s is out of range: it must be from 1 to %" PRId64 "%s",
                       what, word, limit,
                       value == 0 ? ", and this file seems to count from 0" : "");
    *index = (int32_t)(value - 1);
    return true;
}

/* Arrays run down each column; symmetric ones start it at the diagonal, skew ones below that. */
static int32_t first_row(const struct market_header *header, int32_t column)
{
    return header->symmetry == GENERAL ? 0 : column + (header->symmetry == SKEW_SYMMETRIC);
}

static bool check_symmetric_entry(struct scan *scan, struct triplet entry)
{
    const int side = (entry.row > entry.column) - (entry.row < entry.column);
    if (side == 0 && entry.value != 0 && scan->header.symmetry == SKEW_SYMMETRIC)
        return FAIL_AT(scan->reader, scan->error,
                       "a skew-symmetric matrix has zeros on its diagonal");
    if (side * scan->side < 0)
        return FAIL_AT(
            scan->reader, scan->error,
            "a symmetric file lists one triangle, and this one has "
            "entries in both; if it lists the whole matrix, its banner should say general");
    scan->side = side ? side : scan->side;
    return true;
}

static bool read_entry(struct scan *scan, int64_t number, struct triplet *entry)
{
    const struct market_header *header = &scan->header;
    struct words fields;
    if (!market_read_fields(scan->reader, &fields, scan->error))
        return false;
    if (fields.count == 0)
        return FAIL_AT(scan->reader, scan->error,
                       "the file is truncated: it ends after %" PRId64 " of the %" PRId64
                       " entries that its header declares",
                       number, header->entries);
    const int indices = index_count(header), expected = indices + !header->pattern;
    if (fields.count != expected)
        return FAIL_AT(scan->reader, scan->error,
                       "too %s fields: an entry here has %d, parted by blanks",
                       fields.count < expected ? "few" : "many", expected);

    *entry = scan->next;
    entry->value = 1;
    if (header->array && ++scan->next.row == header->rows) {
        scan->next.column++;
        scan->next.row = first_row(header, scan->next.column);
    }
    return (indices < 1 || read_index(scan, fields.word[0], "row", header->rows, &entry->row)) &&
           (indices < 2 ||
            read_index(scan, fields.word[1], "column", header->columns, &entry->column)) &&
           (header->pattern ||
            text_reader_value(scan->reader, fields.word[indices], &entry->value, scan->error)) &&
           (header->symmetry == GENERAL || check_symmetric_entry(scan, *entry));
}

static bool check_end(const struct scan *scan)
{
    struct words fields;
    if (!market_read_fields(scan->reader, &fields, scan->error))
        return false;
    return fields.count == 0 ||
           FAIL_AT(scan->reader, scan->error,
                   "there are more entries than the %" PRId64 " that the header declares",
                   scan->header.entries);
}

static bool begin_scan(struct scan *scan)
{
    if (!market_read_header(scan->reader, &scan->header, scan->error))
        return false;
    scan->next.row = scan->header.array ? first_row(&scan->header, 0) : 0;
    return true;
}

static bool check_matrix_header(const struct scan *scan, double memory)
{
    const struct market_header *header = &scan->header;
    if (header->rows != header->columns)
        return FAIL_AT(scan->reader, scan->error,
                       "the matrix is rectangular, %" PRId64 " x %" PRId64
                       ", and the solver needs a square one",
                       header->rows, header->columns);
    const double stored = (double)header->entries * (header->symmetry == GENERAL ? 1 : 2);
    if ((double)header->rows > stored + SMALL)
        return FAIL_AT(scan->reader, scan->error,
                       "%" PRId64 " entries leave most of %" PRId64
                       " rows empty, so the matrix is singular",
                       header->entries, header->rows);
    return check_promise(
        scan, sparse_matrix_assembly_bytes((double)header->rows, (double)header->entries, stored),
        memory);
}

static bool scan_matrix(struct scan *scan, struct pool *pool, double memory,
                        struct sparse_matrix *matrix)
{
    if (!check_matrix_header(scan, memory))
        return false;
    const struct market_header *header = &scan->header;
    struct triplet *entries =
        pool_alloc_untouched(scan->scratch, (size_t)header->entries, sizeof *entries);
    size_t count = 0;
    bool ok = pool_check(scan->scratch, scan->error);
    for (int64_t i = 0; ok && i < header->entries; i++) {
        ok = read_entry(scan, i, &entries[count]);
        count += ok && !(header->array && entries[count].value == 0);
    }
    const double mirror = header->symmetry == GENERAL ? 0 : header->symmetry == SYMMETRIC ? 1 : -1;
    struct error cause;
    return ok && check_end(scan) &&
           (sparse_matrix_assemble(pool, matrix, (int32_t)header->rows, entries, count, mirror,
                                   &cause) ||
            FAIL_AT(scan->reader, scan->error, "%s", cause.message));
}

bool market_read_matrix(struct read_request job, struct text_reader *reader,
                        struct sparse_matrix *matrix)
{
    struct scan scan = {job.scratch, reader, .error = job.error};
    return begin_scan(&scan) && scan_matrix(&scan, job.pool, job.memory, matrix);
}

/* Finds which column to keep, or -1 if the file is a single row. */
static bool check_vector_header(const struct scan *scan, struct wanted_vector wanted,
                                int64_t *column)
{
    const struct market_header *header = &scan->header;
    const bool one_row = header->rows == 1 && header->columns == wanted.length;
    if (header->rows != wanted.length && !one_row)
        return FAIL_AT(scan->reader, scan->error,
                       "this is %" PRId64 " x %" PRId64
                       ", but the system needs a single vector of length %" PRId64,
                       header->rows, header->columns, wanted.length);
    struct error cause;
    if (!choose_column(wanted, one_row ? 1 : header->columns, column, &cause))
        return FAIL_AT(scan->reader, scan->error, "%s", cause.message);
    *column = one_row ? -1 : *column;
    return true;
}

static bool scan_vector(struct scan *scan, int64_t column, double *values)
{
    const enum symmetry symmetry = scan->header.symmetry;
    for (int64_t i = 0; i < scan->header.entries; i++) {
        struct triplet entry;
        if (!read_entry(scan, i, &entry))
            return false;
        if (symmetry != GENERAL && entry.row == column && entry.column != column)
            entry = (struct triplet){entry.column, entry.row,
                                     symmetry == SYMMETRIC ? entry.value : -entry.value};
        if (column >= 0 && entry.column != column)
            continue;
        double *value = &values[column < 0 ? entry.column : entry.row];
        *value = scan->header.array ? entry.value : *value + entry.value;
        if (!isfinite(*value))
            return FAIL_AT(scan->reader, scan->error,
                           "the sum of the repeated entries is not finite");
    }
    return check_end(scan);
}

bool market_read_vector(struct read_request job, struct text_reader *reader,
                        struct wanted_vector wanted, double **values)
{
    struct scan scan = {job.scratch, reader, .error = job.error};
    int64_t column;
    return begin_scan(&scan) && check_vector_header(&scan, wanted, &column) &&
           check_promise(&scan, (double)wanted.length * sizeof(double), job.memory) &&
           POOL_ALLOC(job.pool, *values, wanted.length) && scan_vector(&scan, column, *values);
}
