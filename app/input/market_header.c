#include "app/input/market_header.h"

#include "app/input/number.h"

#include <inttypes.h>
#include <string.h>
#include <strings.h>

static bool is_blank(char c)
{
    return c == ' ' || c == '\t' || c == '\f' || c == '\v' || c == '\x1a';
}

static void split_fields(char *line, struct words *fields)
{
    for (fields->count = 0; fields->count < MAX_FIELDS;) {
        while (is_blank(*line))
            line++;
        if (*line == '\0' || *line == '%')
            return;
        fields->word[fields->count++] = line;
        while ((unsigned char)*line > ' ' || (*line != '\0' && !is_blank(*line)))
            line++;
        if (*line != '\0')
            *line++ = '\0';
    }
}

bool market_read_fields(struct text_reader *reader, struct words *fields, struct error *error)
{
    fields->count = 0;
    for (char *line; fields->count == 0; split_fields(line, fields)) {
        if (!text_reader_next(reader, &line, error))
            return false;
        if (!line)
            break;
    }
    return true;
}

static bool is(const char *word, const char *name)
{
    return strcasecmp(word, name) == 0;
}

static bool read_banner_words(struct text_reader *reader, struct words *words, struct error *error)
{
    char *line;
    do {
        if (!text_reader_next(reader, &line, error))
            return false;
        if (!line)
            return FAIL_AT(reader, error, "the file is empty: there is no %%%%MatrixMarket banner");
        line += strspn(line, " \t");
    } while (*line == '\0');

    const size_t percents = strspn(line, "%");
    for (char *comma = line; (comma = strchr(comma, ','));)
        *comma = ' ';
    split_fields(line + percents, words);
    if (percents == 0 && (words->count == 3 || words->count == 4) &&
        number_read_real(words->word[0], &(double){0}))
        return FAIL_AT(reader, error,
                       "there is no Matrix Market banner, and this looks like %s" BY_CONVERTER,
                       words->count == 4 ? "one of hypre's IJ files"
                                         : "triplets of row, column and value, as from MATLAB");
    if (percents == 0 || words->count == 0 || !is(words->word[0], "MatrixMarket"))
        return FAIL_AT(reader, error,
                       "the first line is not a Matrix Market banner, such as "
                       "'%%%%MatrixMarket matrix coordinate real general'");
    if (words->count != 5)
        return FAIL_AT(reader, error,
                       "the banner needs four words after %%%%MatrixMarket: object, "
                       "format, field and symmetry");
    return true;
}

static bool read_banner(struct text_reader *reader, struct market_header *header,
                        struct error *error)
{
    struct words words;
    if (!read_banner_words(reader, &words, error))
        return false;
    const char *object = words.word[1], *format = words.word[2];
    const char *field = words.word[3], *symmetry = words.word[4];

    header->vector = is(object, "vector");
    header->array = is(format, "array");
    header->pattern = is(field, "pattern");
    header->symmetry = is(symmetry, "symmetric") || is(symmetry, "hermitian") ? SYMMETRIC
                       : is(symmetry, "skew-symmetric")                       ? SKEW_SYMMETRIC
                                                                              : GENERAL;

    if (!header->vector && !is(object, "matrix"))
        return FAIL_AT(reader, error, "unknown object '%.40s': expected matrix or vector", object);
    if (!header->array && !is(format, "coordinate"))
        return FAIL_AT(reader, error, "unknown format '%.40s': expected coordinate or array",
                       format);
    if (is(field, "complex"))
        return FAIL_AT(reader, error, "complex values are not supported: the solver is real");
    if (!header->pattern && !is(field, "real") && !is(field, "double") && !is(field, "integer") &&
        !is(field, "unsigned-integer"))
        return FAIL_AT(reader, error, "unknown field '%.40s': expected real, integer or pattern",
                       field);
    if (header->symmetry == GENERAL && !is(symmetry, "general"))
        return FAIL_AT(reader, error,
                       "unknown symmetry '%.40s': expected general, symmetric or skew-symmetric",
                       symmetry);
    if (header->vector && header->symmetry != GENERAL)
        return FAIL_AT(reader, error, "a vector cannot be %.40s", symmetry);
    if (header->array && header->pattern)
        return FAIL_AT(reader, error, "an array cannot be a pattern: it has no positions to list");
    return true;
}

static bool read_sizes(struct text_reader *reader, struct market_header *header,
                       struct error *error)
{
    struct words fields;
    if (!market_read_fields(reader, &fields, error))
        return false;
    if (fields.count == 0)
        return FAIL_AT(reader, error, "the file is truncated: it ends before the size line");
    const int dimensions = header->vector ? 1 : 2, expected = dimensions + !header->array;
    if (fields.count != expected)
        return FAIL_AT(reader, error, "the size line must hold %s%s, parted by blanks",
                       header->vector ? "the length" : "rows, columns",
                       header->array ? "" : " and entries");

    int64_t size[3] = {0};
    for (int i = 0; i < expected; i++) {
        if (!number_read_whole(fields.word[i], &size[i]))
            return FAIL_AT(reader, error, "the size '%.40s' is not a whole number", fields.word[i]);
        if (i < dimensions ? size[i] < 1 || size[i] > INT32_MAX - 64 : size[i] < 0)
            return FAIL_AT(reader, error, "the size %.40s is out of range: %s", fields.word[i],
                           i < dimensions ? "rows and columns number from 1 to 2^31 - 65"
                                          : "it is negative");
    }
    header->rows = size[0];
    header->columns = header->vector ? 1 : size[1];
    if (!header->array)
        header->entries = size[dimensions];
    else if (header->symmetry == GENERAL)
        header->entries = header->rows * header->columns;
    else
        header->entries =
            header->rows * (header->rows + (header->symmetry == SYMMETRIC ? 1 : -1)) / 2;

    if (header->symmetry != GENERAL && header->rows != header->columns)
        return FAIL_AT(reader, error,
                       "a symmetric matrix must be square, not %" PRId64 " x %" PRId64,
                       header->rows, header->columns);
    return true;
}

bool market_read_header(struct text_reader *reader, struct market_header *header,
                        struct error *error)
{
    return read_banner(reader, header, error) && read_sizes(reader, header, error);
}
