/* All is big-endian. A matrix is its class, rows, columns and entries, then each row's count, all
 * column numbers, and all values. A dense one has -1 entries, and only values, row by row. A vector
 * is its class, its length and its values. */
#include "app/input/petsc_reader.h"

#include <math.h>
#include <string.h>

enum { DENSE = -1, BUFFER = 1 << 14 };

struct stream {
    struct read_request job;
    struct source *source;
    size_t width, next, end;
    bool failed; /* and from then on everything reads as 0 */
    unsigned char buffer[BUFFER];
};

#define REFUSE(stream, format, ...)                                                                \
    ((stream)->failed ? false                                                                      \
                      : ((stream)->failed = true, FAIL((stream)->job.error, "%s: " format,         \
                                                       (stream)->source->name, __VA_ARGS__)))

static bool has_more(struct stream *stream)
{
    struct error cause;
    if (stream->next == stream->end && !stream->failed) {
        const long count = source_read(stream->source, stream->buffer, BUFFER, &cause);
        stream->next = 0;
        stream->end = count < 0 ? REFUSE(stream, "%s", cause.message) : (size_t)count;
    }
    return stream->next < stream->end && !stream->failed;
}

static uint64_t read_bits(struct stream *stream, size_t bytes)
{
    uint64_t bits = 0;
    for (size_t i = 0; i < bytes; i++) {
        if (stream->next == stream->end && !has_more(stream))
            return REFUSE(stream, "%s",
                          "this PETSc file is truncated, or its values are not doubles");
        bits = bits << 8 | stream->buffer[stream->next++];
    }
    return bits;
}

static int64_t read_whole(struct stream *stream)
{
    const uint64_t bits = read_bits(stream, stream->width);
    return stream->width == 4 ? (int32_t)bits : (int64_t)bits;
}

static double read_real(struct stream *stream)
{
    const uint64_t bits = read_bits(stream, sizeof(double));
    double value;
    memcpy(&value, &bits, sizeof value);
    return isfinite(value) ? value
                           : REFUSE(stream, "%s", "a value in this PETSc file is not finite");
}

/* The class of the next object, or 0 at the end. */
static int64_t read_class(struct stream *stream)
{
    if (!has_more(stream))
        return 0;
    const int64_t class = read_whole(stream);
    if (class < PETSC_VECTOR - 100 || class > PETSC_MATRIX + 100)
        REFUSE(stream, "%s",
               "more follows than the header declares, as when PETSc's values are complex");
    return class;
}

struct shape {
    int64_t rows, entries;
    bool dense;
};

static struct shape read_shape(struct stream *stream)
{
    const int64_t rows = read_whole(stream), columns = read_whole(stream),
                  entries = read_whole(stream);
    if (rows < 1 || rows > INT32_MAX - 64 || entries < DENSE)
        REFUSE(stream, "the sizes %" PRId64 " and %" PRId64 " are out of range", rows, entries);
    if (rows != columns)
        REFUSE(stream,
               "the matrix is rectangular, %" PRId64 " x %" PRId64
               ", and the solver needs a square one",
               rows, columns);
    return stream->failed
               ? (struct shape){0}
               : (struct shape){rows, entries == DENSE ? rows * rows : entries, entries == DENSE};
}

static void check_promise(struct stream *stream, double values, double bytes_needed)
{
    if (values * sizeof(double) > stream->source->capacity)
        REFUSE(
            stream,
            "the header promises %.0f values, but a file of this size holds fewer: it is truncated",
            values);
    if (bytes_needed > stream->job.memory)
        REFUSE(stream, "reading this needs %.0f bytes of memory, and the limit here is %.0f",
               bytes_needed, stream->job.memory);
}

static void read_pattern(struct stream *stream, struct shape shape, struct triplet *entries)
{
    int64_t listed = 0;
    for (int32_t row = 0; row < shape.rows && !stream->failed; row++) {
        int64_t count = shape.dense ? shape.rows : read_whole(stream);
        if (count < 0 || count > shape.entries - listed ||
            (row + 1 == shape.rows && count != shape.entries - listed))
            REFUSE(stream,
                   "the rows' lengths do not add up to the %" PRId64
                   " entries that the header declares",
                   shape.entries);
        while (count-- > 0 && !stream->failed)
            entries[listed++].row = row;
    }
    for (int64_t i = 0; i < listed && !stream->failed; i++) {
        const int64_t column = shape.dense ? i % shape.rows : read_whole(stream);
        if (column < 0 || column >= shape.rows)
            REFUSE(stream, "the column index %" PRId64 " in row %d is out of range", column,
                   entries[i].row);
        entries[i].column = (int32_t)column;
    }
}

bool petsc_read_matrix(struct read_request job, struct source *source, struct sparse_matrix *matrix)
{
    struct stream stream = {job, source, .width = (size_t)petsc_width_of(&source->head)};
    if (read_class(&stream) != PETSC_MATRIX)
        return REFUSE(&stream, "%s", "this PETSc file starts with a vector, not a matrix");
    const struct shape shape = read_shape(&stream);
    const double count = (double)shape.entries;
    if ((double)shape.rows > count + SMALL)
        REFUSE(&stream,
               "%.0f entries leave most of %" PRId64 " rows empty, so the matrix is singular",
               count, shape.rows);
    check_promise(&stream, count, sparse_matrix_assembly_bytes((double)shape.rows, count, count));
    struct triplet *entries =
        stream.failed ? NULL
                      : pool_alloc_untouched(job.scratch, (size_t)shape.entries, sizeof *entries);
    if (!entries)
        return false;
    read_pattern(&stream, shape, entries);
    size_t kept = 0;
    for (int64_t i = 0; i < shape.entries && !stream.failed; i++) {
        entries[kept] = (struct triplet){entries[i].row, entries[i].column, read_real(&stream)};
        kept += !shape.dense || entries[kept].value != 0;
    }
    source->has_rhs |= read_class(&stream) == PETSC_VECTOR;
    struct error cause;
    return !stream.failed && (sparse_matrix_assemble(job.pool, matrix, (int32_t)shape.rows, entries,
                                                     kept, 0, &cause) ||
                              REFUSE(&stream, "%s", cause.message));
}

bool petsc_read_vector(struct read_request job, struct source *source, struct wanted_vector wanted,
                       double **values)
{
    struct stream stream = {job, source, .width = (size_t)petsc_width_of(&source->head)};
    int64_t class = read_class(&stream);
    for (; class == PETSC_MATRIX && !stream.failed; class = read_class(&stream)) {
        const struct shape shape = read_shape(&stream);
        for (int64_t i = 0; i < shape.rows && !shape.dense && !stream.failed; i++)
            read_whole(&stream);
        for (int64_t i = 0; i < shape.entries && !stream.failed; i++)
            read_bits(&stream, sizeof(double) + (shape.dense ? 0 : stream.width));
    }
    if (class != PETSC_VECTOR)
        return REFUSE(&stream, "%s", "this PETSc file holds no vector");
    const int64_t length = read_whole(&stream);
    struct error cause;
    if (length != wanted.length)
        REFUSE(&stream,
               "this has length %" PRId64
               ", but the system needs a single vector of length %" PRId64,
               length, wanted.length);
    if (!choose_column(wanted, 1, &(int64_t){0}, &cause))
        REFUSE(&stream, "%s", cause.message);
    check_promise(&stream, (double)length, (double)length * sizeof(double));
    if (stream.failed || !POOL_ALLOC(job.pool, *values, length))
        return false;
    for (int64_t i = 0; i < length && !stream.failed; i++)
        (*values)[i] = read_real(&stream);
    read_class(&stream);
    return !stream.failed;
}
