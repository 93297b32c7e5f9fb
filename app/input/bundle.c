#include "app/input/bundle.h"

#ifdef WITH_ARCHIVE
#include <archive.h>
#include <archive_entry.h>
#include <math.h>

struct bundle {
    struct archive *archive;
    byte_reader *read;
    void *context;
    const char *packing;
    struct error below; /* of `read` */
    char buffer[1 << 16];
};

static la_ssize_t feed(struct archive *archive, void *context, const void **data)
{
    struct bundle *it = context;
    (void)archive;
    *data = it->buffer;
    return it->read(it->context, it->buffer, sizeof it->buffer, &it->below);
}

static bool complain(const struct bundle *it, struct error *error)
{
    const char *cause = archive_error_string(it->archive);
    if (it->below.message[0])
        return FAIL(error, "%s", it->below.message);
    return FAIL(error, "the %s data is damaged or truncated (%s)", it->packing,
                cause ? cause : "no cause given");
}

struct bundle *bundle_open(struct pool *pool, byte_reader *read, void *context, const char *packing,
                           struct error *error)
{
    struct bundle *it;
    if (TAKE(pool, it, 1))
        *it = (struct bundle){archive_read_new(), read, context, .packing = packing};
    pool->exhausted = !it || !it->archive;
    if (!pool_check(pool, error) || !it)
        return NULL;
    archive_read_support_filter_bzip2(it->archive);
    archive_read_support_filter_xz(it->archive);
    archive_read_support_filter_zstd(it->archive);
    archive_read_support_format_tar(it->archive);
    archive_read_support_format_zip_streamable(it->archive);
    archive_read_support_format_raw(it->archive);
    if (archive_read_open(it->archive, it, NULL, feed, NULL) == ARCHIVE_OK)
        return it;
    complain(it, error);
    bundle_close(it);
    return NULL;
}

void bundle_close(struct bundle *bundle)
{
    archive_read_free(bundle->archive);
}

bool bundle_next(struct bundle *it, const char **name, double *size, struct error *error)
{
    struct archive_entry *entry;
    *name = NULL;
    do {
        const int status = archive_read_next_header(it->archive, &entry);
        if (status == ARCHIVE_EOF)
            return true;
        if (status != ARCHIVE_OK && status != ARCHIVE_WARN)
            return complain(it, error);
    } while (archive_entry_filetype(entry) != AE_IFREG);
    *name = archive_format(it->archive) == ARCHIVE_FORMAT_RAW ? "" : archive_entry_pathname(entry);
    *name = *name ? *name : "?.mtx"; /* in an encoding that this locale cannot show */
    *size = archive_entry_size_is_set(entry) ? (double)archive_entry_size(entry) : INFINITY;
    return true;
}

long bundle_read(void *context, void *buffer, size_t count, struct error *error)
{
    struct bundle *it = context;
    size_t done = 0;
    for (la_ssize_t got = 1; got > 0 && done < count; done += (size_t)got)
        if ((got = archive_read_data(it->archive, (char *)buffer + done, count - done)) < 0)
            return complain(it, error) - 1;
    return (long)done;
}
#else
struct bundle *bundle_open(struct pool *pool, byte_reader *read, void *context, const char *packing,
                           struct error *error)
{
    (void)pool, (void)read, (void)context;
    error_format(error,
                 "this is %s data, and this build has no libarchive to read it; unpack it first "
                 "(tar xf, bunzip2, unxz, unzstd or unzip)",
                 packing);
    return NULL;
}

void bundle_close(struct bundle *bundle)
{
    (void)bundle;
}

bool bundle_next(struct bundle *bundle, const char **name, double *size, struct error *error)
{
    (void)bundle;
    *name = NULL;
    *size = 0;
    return FAIL(error, "this build has no libarchive");
}

long bundle_read(void *context, void *buffer, size_t count, struct error *error)
{
    (void)buffer, (void)count;
    return bundle_next(context, &(const char *){NULL}, &(double){0}, error) - 1;
}
#endif
