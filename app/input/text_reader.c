#include "app/input/text_reader.h"

#include "app/input/number.h"

#include <ctype.h>
#include <iconv.h>
#include <inttypes.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

enum { LONGEST_LINE = 1 << 20, CHUNK = 1 << 16 };

/* Compressed data can hold blank lines and comments without end, so they may take only this many
 * bytes, and so many more for each line of data. */
enum { MOST_IDLE_BYTES = 1 << 23, IDLE_BYTES_A_LINE = 256 };

struct text_reader {
    struct source *source;
    const char *encoding; /* for iconv, or NULL if the bytes need no conversion */
    int64_t line, idle_bytes;
    char *text; /* [next, end) is unread, and a NUL follows it */
    size_t next, end;
    bool drained, after_cr;
};

struct text_reader *text_reader_open(struct pool *pool, struct source *source)
{
    struct text_reader *reader;
    char *text = pool_alloc_untouched(pool, LONGEST_LINE + 2 * CHUNK, 1);
    if (!POOL_ALLOC(pool, reader, 1))
        return NULL;
    *reader = (struct text_reader){source, utf16_encoding_of(&source->head), .text = text};
    text[0] = '\0';
    return reader;
}

double text_reader_capacity(const struct text_reader *reader)
{
    return reader->source->capacity;
}

void text_reader_error(const struct text_reader *reader, struct error *error, const char *format,
                       ...)
{
    char cause[sizeof error->message];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    error_format(error, "%s:%" PRId64 ": %s", reader->source->name,
                 reader->line > 0 ? reader->line : 1, cause);
}

/* Converts a chunk to UTF-8 in place, and returns its new length. */
static size_t convert(const char *encoding, char *chunk, size_t count)
{
    char copy[CHUNK], *in = memcpy(copy, chunk, count), *out = chunk;
    iconv_t conversion = iconv_open("UTF-8//IGNORE", encoding);
    iconv(conversion, &in, &count, &out, &(size_t){2 * CHUNK - 1});
    iconv_close(conversion);
    return (size_t)(out - chunk);
}

static bool refill(struct text_reader *reader, struct error *error)
{
    reader->end -= reader->next;
    memmove(reader->text, reader->text + reader->next, reader->end);
    reader->next = 0;
    if (reader->end > LONGEST_LINE)
        return FAIL_AT(reader, error, "the line is longer than %d characters", LONGEST_LINE);

    char *chunk = reader->text + reader->end;
    struct error cause;
    const long count = source_read(reader->source, chunk, CHUNK, &cause);
    if (count < 0)
        return FAIL_AT(reader, error, "%s", cause.message);

    reader->drained = count < CHUNK;
    reader->end +=
        reader->encoding ? convert(reader->encoding, chunk, (size_t)count) : (size_t)count;
    reader->text[reader->end] = '\0';
    if (reader->line <= 1 && strncmp(reader->text, "\xef\xbb\xbf", 3) == 0) /* a byte-order mark */
        reader->next = 3;
    return true;
}

bool text_reader_peek(struct text_reader *reader, const char **text, struct error *error)
{
    const bool ok = refill(reader, error);
    *text = reader->text + reader->next;
    return ok;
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
            return FAIL_AT(reader, error,
                           "this holds a NUL byte, so it is binary, or UTF-16 without a byte-order "
                           "mark; save it as UTF-8");
        const bool is_idle = !isdigit((unsigned char)*start) &&
                             strchr("\r\n%#", start[strspn(start, " \t\f\v\x1a,;")]);
        reader->idle_bytes += is_idle ? (int64_t)(stop - reader->next) + 1 : -IDLE_BYTES_A_LINE;
        if (reader->idle_bytes > MOST_IDLE_BYTES)
            return FAIL_AT(reader, error, "over %d MiB of this file are blank lines and comments",
                           MOST_IDLE_BYTES >> 20);

        *line = reader->next < reader->end ? start : NULL;
        reader->line -= !*line;
        reader->after_cr = reader->text[stop] == '\r';
        reader->text[stop] = '\0';
        reader->next = stop + (stop < reader->end);
        return true;
    }
}

bool text_reader_value(const struct text_reader *reader, const char *word, double *value,
                       struct error *error)
{
    const bool is_number = number_read_real(word, value);
    if (is_number && isfinite(*value))
        return true;
    const char *bare = word + (*word == '-' || *word == '+');
    if (is_number || strncasecmp(bare, "nan", 3) == 0 || strncasecmp(bare, "inf", 3) == 0)
        return FAIL_AT(reader, error, "the value '%.40s' is not finite in double precision", word);
    if (strchr(word, ','))
        return FAIL_AT(reader, error,
                       "the value '%.40s' has a comma: write a decimal point, "
                       "not a decimal comma, and no thousands separators",
                       word);
    return FAIL_AT(reader, error, "the value '%.40s' is not a number", word);
}
