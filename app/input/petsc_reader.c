/* All is big-endian. A matrix is its class, rows, columns and entries, then each row's count, all
 * column numbers, and all values. A dense one has -1 entries, and only values, row by row. A vector
 * is its class, its length and its values. */
#include "app/input/petsc_reader.h"

#include <math.h>
#include <string.h>

enum { DENSE = -1, BUFFER = 1 << 14 };

struct stream {
    struct reading job;
    struct source *source;
    size_t width, next, end;
    bool failed; /* and from then on everything reads as 0 */
    unsigned char buffer[BUFFER];
};

#define REFUSE(it, format, ...)                                                                    \
    ((it)->failed ? false                                                                          \
                  : ((it)->failed = true,                                                          \
                     FAIL((it)->job.error, "%s: " format, (it)->source->name, __VA_ARGS__)))

static bool has_more(struct stream *it)
{
    struct error cause;
    if (it->next == it->end && !it->failed) {
        const long count = source_read(it->source, it->buffer, BUFFER, &cause);
        it->next = 0;
        it->end = count < 0 ? REFUSE(it, "%s", cause.message) : (size_t)count;
    }
    return it->next < it->end && !it->failed;
}

static uint64_t read_bits(struct stream *it, size_t bytes)
{
    uint64_t bits = 0;
    for (size_t i = 0; i < bytes; i++) {
        if (it->next == it->end && !has_more(it))
            return REFUSE(it, "%s", "this PETSc file is truncated, or its values are not doubles");
        bits = bits << 8 | it->buffer[it->next++];
    }
    return bits;
}

static int64_t read_whole(struct stream *it)
{
    const uint64_t bits = read_bits(it, it->width);
    return it->width == 4 ? (int32_t)bits : (int64_t)bits;
}

static double read_real(struct stream *it)
{
    const uint64_t bits = read_bits(it, sizeof(double));
    double value;
    memcpy(&value, &bits, sizeof value);
    return isfinite(value) ? value : REFUSE(it, "%s", "a value in this PETSc file is not finite");
}

/* The class of the next object, or 0 at the end. */
static int64_t read_class(struct stream *it)
{
    if (!has_more(it))
        return 0;
    const int64_t class = read_whole(it);
    if (class < PETSC_VECTOR - 100 || class > PETSC_MATRIX + 100)
        REFUSE(it, "%s",
               "more follows than the header declares, as when PETSc's values are complex");
    return class;
}

struct shape {
    int64_t rows, entries;
    bool dense;
};

static struct shape read_shape(struct stream *it)
{
    const int64_t rows = read_whole(it), columns = read_whole(it), entries = read_whole(it);
    if (rows < 1 || rows > INT32_MAX - 64 || entries < DENSE)
        REFUSE(it, "the sizes %" PRId64 " and %" PRId64 " are out of range", rows, entries);
    if (rows != columns)
        REFUSE(it,
               "the matrix is rectangular, %" PRId64 " x %" PRId64
               ", and the solver needs a square one",
               rows, columns);
    return it->failed
               ? (struct shape){0}
               : (struct shape){rows, entries == DENSE ? rows * rows : entries, entries == DENSE};
}

static void check_promise(struct stream *it, double values, double bytes_needed)
{
    if (values * sizeof(double) > it->source->capacity)
        REFUSE(
            it,
            "the header promises %.0f values, but a file of this size holds fewer: it is truncated",
            values);
    if (bytes_needed > it->job.memory)
        REFUSE(it, "reading this needs %.0f bytes of memory, and the limit here is %.0f",
               bytes_needed, it->job.memory);
}

static void read_pattern(struct stream *it, struct shape shape, struct triplet *entries)
{
    int64_t listed = 0;
    for (int32_t row = 0; row < shape.rows && !it->failed; row++) {
        int64_t count = shape.dense ? shape.rows : read_whole(it);
        if (count < 0 || count > shape.entries - listed ||
            (row + 1 == shape.rows && count != shape.entries - listed))
            REFUSE(it,
                   "the rows' lengths do not add up to the %" PRId64
                   " entries that the header declares",
                   shape.entries);
        while (count-- > 0 && !it->failed)
            entries[listed++].row = row;
    }
    for (int64_t i = 0; i < listed && !it->failed; i++) {
        const int64_t column = shape.dense ? i % shape.rows : read_whole(it);
        if (column < 0 || column >= shape.rows)
            REFUSE(it, "the column index %" PRId64 " in row %d is out of range", column,
                   entries[i].row);
        entries[i].column = (int32_t)column;
    }
}

bool petsc_read_matrix(struct reading job, struct source *source, struct sparse_matrix *matrix)
{
    struct stream it = {job, source, .width = (size_t)petsc_width_of(&source->head)};
    if (read_class(&it) != PETSC_MATRIX)
        return REFUSE(&it, "%s", "this PETSc file starts with a vector, not a matrix");
    const struct shape shape = read_shape(&it);
    const double count = (double)shape.entries;
    if ((double)shape.rows > count + SMALL)
        REFUSE(&it, "%.0f entries leave most of %" PRId64 " rows empty, so the matrix is singular",
               count, shape.rows);
    check_promise(&it, count, sparse_matrix_assembly_bytes((double)shape.rows, count, count));
    struct triplet *entries =
        it.failed ? NULL : pool_take_untouched(job.scratch, (size_t)shape.entries, sizeof *entries);
    if (!entries)
        return false;
    read_pattern(&it, shape, entries);
    size_t kept = 0;
    for (int64_t i = 0; i < shape.entries && !it.failed; i++) {
        entries[kept] = (struct triplet){entries[i].row, entries[i].column, read_real(&it)};
        kept += !shape.dense || entries[kept].value != 0;
    }
    source->has_rhs |= read_class(&it) == PETSC_VECTOR;
    struct error cause;
    return !it.failed && (sparse_matrix_assemble(job.pool, matrix, (int32_t)shape.rows, entries,
                                                 kept, 0, &cause) ||
                          REFUSE(&it, "%s", cause.message));
}

bool petsc_read_vector(struct reading job, struct source *source, struct wanted_vector wanted,
                       double **values)
{
    struct stream it = {job, source, .width = (size_t)petsc_width_of(&source->head)};
    int64_t class = read_class(&it);
    for (; class == PETSC_MATRIX && !it.failed; class = read_class(&it)) {
        const struct shape shape = read_shape(&it);
        for (int64_t i = 0; i < shape.rows && !shape.dense && !it.failed; i++)
            read_whole(&it);
        for (int64_t i = 0; i < shape.entries && !it.failed; i++)
            read_bits(&it, sizeof(double) + (shape.dense ? 0 : it.width));
    }
    if (class != PETSC_VECTOR)
        return REFUSE(&it, "%s", "this PETSc file holds no vector");
    const int64_t length = read_whole(&it);
    struct error cause;
    if (length != wanted.length)
        REFUSE(&it,
               "this has length %" PRId64
               ", but the system needs a single vector of length %" PRId64,
               length, wanted.length);
    if (!choose_column(wanted, 1, &(int64_t){0}, &cause))
        REFUSE(&it, "%s", cause.message);
    check_promise(&it, (double)length, (double)length * sizeof(double));
    if (it.failed || !TAKE(job.pool, *values, length))
        return false;
    for (int64_t i = 0; i < length && !it.failed; i++)
        (*values)[i] = read_real(&it);
    read_class(&it);
    return !it.failed;
}
