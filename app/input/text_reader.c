#include "app/input/text_reader.h"

#include "app/input/number.h"

#include <inttypes.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

enum { LONGEST_LINE = 1 << 20, CHUNK = 1 << 16 };
enum encoding { UNKNOWN, BYTES, UTF16_LITTLE, UTF16_BIG };

struct text_reader {
    struct source *source;
    enum encoding encoding;
    int64_t line;
    char *text; /* [next, end) is unread, and a NUL follows it */
    size_t next, end;
    bool drained, after_cr;
};

struct text_reader *text_reader_open(struct pool *pool, struct source *source)
{
    struct text_reader *reader;
    char *text = pool_alloc_untouched(pool, LONGEST_LINE + CHUNK + 1, 1);
    if (!POOL_ALLOC(pool, reader, 1))
        return NULL;
    *reader = (struct text_reader){source, .text = text};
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
    struct error cause;
    const long count = source_read(reader->source, chunk, CHUNK, &cause);
    if (count < 0)
        return FAIL_AT(reader, error, "%s", cause.message);

    reader->drained = count < CHUNK;
    reader->end += decode(reader, chunk, (size_t)count);
    reader->text[reader->end] = '\0';
    return true;
}

bool text_reader_peek(struct text_reader *reader, const char **text, struct error *error)
{
    const bool ok = refill(reader, error);
    *text = reader->text;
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
            return FAIL_AT(reader, error, "this is not a text file: it holds a NUL byte");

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
