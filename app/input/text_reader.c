#include "app/input/text_reader.h"

#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <zlib.h>

enum { LONGEST_LINE = 1 << 20, CHUNK = 1 << 16, BEST_GZIP_RATIO = 1032 };
enum encoding { UNKNOWN, BYTES, UTF16_LITTLE, UTF16_BIG };

struct text_reader {
    gzFile file;
    const char *path;
    double capacity;
    enum encoding encoding;
    int64_t line;
    char *text; /* [next, end) is unread, and a NUL follows it */
    size_t next, end;
    bool drained, after_cr;
};

struct text_reader *text_reader_open(struct pool *pool, const char *path, struct error *error)
{
    struct text_reader *reader;
    if (TAKE(pool, reader, 1))
        reader->text = pool_take_untouched(pool, LONGEST_LINE + CHUNK + 1, 1);
    if (!pool_check(pool, error) || !reader)
        return NULL;

    struct stat status;
    gzFile file = NULL;
    if (stat(path, &status) == 0) {
        errno = EISDIR;
        file = S_ISDIR(status.st_mode) ? NULL : gzopen(path, "rb");
    }
    if (!file) {
        error_format(error, "%s: cannot read it: %s", path, strerror(errno));
        return NULL;
    }

    reader->file = file;
    reader->path = path;
    reader->text[0] = '\0';
    reader->capacity = !S_ISREG(status.st_mode)
                           ? INFINITY
                           : (double)status.st_size * (gzdirect(file) ? 1 : BEST_GZIP_RATIO);
    return reader;
}

void text_reader_close(struct text_reader *reader)
{
    gzclose(reader->file);
}

double text_reader_capacity(const struct text_reader *reader)
{
    return reader->capacity;
}

void text_reader_complain(const struct text_reader *reader, struct error *error, const char *format,
                          ...)
{
    char cause[sizeof error->message];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    error_format(error, "%s:%" PRId64 ": %s", reader->path, reader->line > 0 ? reader->line : 1,
                 cause);
}

/* Returns the length of the byte-order mark. Unmarked UTF-16 shows by a zero in its first unit. */
static size_t detect_encoding(struct text_reader *reader, const unsigned char *start, size_t count)
{
    reader->encoding = BYTES;
    if (count >= 3 && memcmp(start, "\xef\xbb\xbf", 3) == 0)
        return 3;
    if (count < 2)
        return 0;
    if ((start[0] == 0xff && start[1] == 0xfe) || (start[0] != 0 && start[1] == 0))
        reader->encoding = UTF16_LITTLE;
    if ((start[0] == 0xfe && start[1] == 0xff) || (start[0] == 0 && start[1] != 0))
        reader->encoding = UTF16_BIG;
    return reader->encoding != BYTES && start[0] != 0 && start[1] != 0 ? 2 : 0;
}

/* Narrows a chunk in place, and returns its new length. */
static size_t decode(struct text_reader *reader, unsigned char *chunk, size_t count)
{
    const size_t mark = reader->encoding == UNKNOWN ? detect_encoding(reader, chunk, count) : 0;
    if (reader->encoding == BYTES) {
        if (mark)
            memmove(chunk, chunk + mark, count - mark);
        return count - mark;
    }
    const size_t low = reader->encoding == UTF16_BIG;
    size_t length = 0;
    for (size_t i = mark; i + 1 < count; i += 2)
        chunk[length++] = chunk[i + 1 - low] == 0 && chunk[i + low] < 0x80 ? chunk[i + low] : '?';
    if (count % 2) /* cut off inside a character */
        chunk[length++] = '?';
    return length;
}

static bool refill(struct text_reader *reader, struct error *error)
{
    reader->end -= reader->next;
    memmove(reader->text, reader->text + reader->next, reader->end);
    reader->next = 0;
    if (reader->end > LONGEST_LINE)
        return FAIL_AT(reader, error, "the line is longer than %d characters", LONGEST_LINE);

    unsigned char *chunk = (unsigned char *)reader->text + reader->end;
    const int count = gzread(reader->file, chunk, CHUNK);
    int status;
    gzerror(reader->file, &status);
    if (status == Z_ERRNO)
        return FAIL_AT(reader, error, "cannot read on: %s", strerror(errno));
    if (count < 0 || status != Z_OK)
        return FAIL_AT(reader, error, "the gzip data is %s",
                       status == Z_BUF_ERROR ? "truncated" : "corrupt");

    reader->drained = count < CHUNK;
    reader->end += decode(reader, chunk, (size_t)count);
    reader->text[reader->end] = '\0';
    return true;
}

bool text_reader_next(struct text_reader *reader, char **line, struct error *error)
{
    reader->line++;
    for (;;) {
        if (reader->after_cr && reader->next < reader->end) {
            reader->next += reader->text[reader->next] == '\n';
            reader->after_cr = false;
        }
        char *start = reader->text + reader->next;
        const size_t stop = reader->next + strcspn(start, "\r\n");
        if (stop == reader->end && !reader->drained) {
            if (!refill(reader, error))
                return false;
            continue;
        }
        if (stop < reader->end && reader->text[stop] == '\0')
            return FAIL_AT(reader, error, "this is not a text file: it holds a NUL byte");

        *line = reader->next < reader->end ? start : NULL;
        reader->line -= !*line;
        reader->after_cr = reader->text[stop] == '\r';
        reader->text[stop] = '\0';
        reader->next = stop + (stop < reader->end);
        return true;
    }
}
