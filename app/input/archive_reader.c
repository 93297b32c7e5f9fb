#include "app/input/archive_reader.h"

#ifdef WITH_ARCHIVE
#include <archive.h>
#include <archive_entry.h>
#include <math.h>

struct archive_reader {
    struct archive *archive;
    byte_reader *read;
    void *context;
    const char *compression;
    struct error below; /* of `read` */
    char buffer[1 << 16];
};

static la_ssize_t source(struct archive *archive, void *context, const void **data)
{
    struct archive_reader *reader = context;
    (void)archive;
    *data = reader->buffer;
    return reader->read(reader->context, reader->buffer, sizeof reader->buffer, &reader->below);
}

static bool write_error(const struct archive_reader *reader, struct error *error)
{
    const char *cause = archive_error_string(reader->archive);
    if (reader->below.message[0])
        return FAIL(error, "%s", reader->below.message);
    return FAIL(error, "the %s data is damaged or truncated (%s)", reader->compression,
                cause ? cause : "no cause given");
}

struct archive_reader *archive_reader_open(struct pool *pool, byte_reader *read, void *context,
                                           const char *compression, struct error *error)
{
    struct archive_reader *reader;
    if (POOL_ALLOC(pool, reader, 1))
        *reader =
            (struct archive_reader){archive_read_new(), read, context, .compression = compression};
    pool->exhausted = !reader || !reader->archive;
    if (!pool_check(pool, error) || !reader)
        return NULL;
    archive_read_support_filter_bzip2(reader->archive);
    archive_read_support_filter_xz(reader->archive);
    archive_read_support_filter_zstd(reader->archive);
    archive_read_support_format_tar(reader->archive);
    archive_read_support_format_zip_streamable(reader->archive);
    archive_read_support_format_raw(reader->archive);
    if (archive_read_open(reader->archive, reader, NULL, source, NULL) == ARCHIVE_OK)
        return reader;
    write_error(reader, error);
    archive_reader_close(reader);
    return NULL;
}

void archive_reader_close(struct archive_reader *archive)
{
    archive_read_free(archive->archive);
}

bool archive_reader_next(struct archive_reader *reader, const char **name, double *size,
                         struct error *error)
{
    struct archive_entry *entry;
    *name = NULL;
    do {
        const int status = archive_read_next_header(reader->archive, &entry);
        if (status == ARCHIVE_EOF)
            return true;
        if (status != ARCHIVE_OK && status != ARCHIVE_WARN)
            return write_error(reader, error);
    } while (archive_entry_filetype(entry) != AE_IFREG);
    *name =
        archive_format(reader->archive) == ARCHIVE_FORMAT_RAW ? "" : archive_entry_pathname(entry);
    *name = *name ? *name : "?.mtx"; /* in an encoding that this locale cannot show */
    *size = archive_entry_size_is_set(entry) ? (double)archive_entry_size(entry) : INFINITY;
    return true;
}

long archive_reader_read(void *context, void *buffer, size_t count, struct error *error)
{
    struct archive_reader *reader = context;
    size_t done = 0;
    for (la_ssize_t got = 1; got > 0 && done < count; done += (size_t)got)
        if ((got = archive_read_data(reader->archive, (char *)buffer + done, count - done)) < 0)
            return write_error(reader, error) - 1;
    return (long)done;
}
#else
struct archive_reader *archive_reader_open(struct pool *pool, byte_reader *read, void *context,
                                           const char *compression, struct error *error)
{
    (void)pool, (void)read, (void)context;
    error_format(error,
                 "this is %s data, and this build has no libarchive to read it; unpack it first "
                 "(tar xf, bunzip2, unxz, unzstd or unzip)",
                 compression);
    return NULL;
}

void archive_reader_close(struct archive_reader *archive)
{
    (void)archive;
}

bool archive_reader_next(struct archive_reader *archive, const char **name, double *size,
                         struct error *error)
{
    (void)archive;
    *name = NULL;
    *size = 0;
    return FAIL(error, "this build has no libarchive");
}

long archive_reader_read(void *context, void *buffer, size_t count, struct error *error)
{
    (void)buffer, (void)count;
    return archive_reader_next(context, &(const char *){NULL}, &(double){0}, error) - 1;
}
#endif
