#include "app/input/plain_reader.h"

#include <ctype.h>
#include <string.h>

static const char BLANKS[] = " \f\v\x1a", WHITE_SPACE[] = " \f\v\x1a\t",
                  ENDS_OF_NUMBER[] = " \f\v\x1a\t,;";

enum { MOST_TITLES = 4 };

struct table {
    struct text_reader *reader;
    struct wanted_vector wanted;
    double *values;
    int64_t rows;    /* so far */
    int64_t numbers; /* in the first row */
    int64_t kept;    /* the column, which counts empty cells too; -1 until it is known */
    bool has_comma, has_other_separator;
    bool starts_as_ij; /* the first row gives the range of a vector of hypre's */
    struct error *error;
};

/* Moves past the end of a cell. A comma or a semicolon ends it, or else one tab, or else blanks. */
static char *skip_separator(struct table *table, char *at)
{
    char *mark = at + strspn(at, WHITE_SPACE);
    table->has_comma |= *mark == ',';
    table->has_other_separator |= *mark != ',' && *mark != '\0';
    if (*mark == ',' || *mark == ';')
        return mark + 1 + strspn(mark + 1, WHITE_SPACE);
    at += strspn(at, BLANKS);
    return at + (*at == '\t');
}

static bool check_row(struct table *table, int64_t numbers, bool has_kept)
{
    const int64_t length = table->wanted.length;
    table->numbers = table->rows++ == 0 ? numbers : table->numbers;
    if (table->has_comma && table->has_other_separator)
        return FAIL_AT(table->reader, table->error,
                       "commas stand beside tabs, blanks or semicolons, so they "
                       "seem to be decimal commas; write decimal points");
    if (numbers != table->numbers)
        return FAIL_AT(
            table->reader, table->error,
            "this line has %" PRId64 " numbers, and the first has %" PRId64 "%s", numbers,
            table->numbers,
            table->has_comma
                ? "; a comma parts numbers, and is no decimal comma, and no cell may be empty"
                : "; no cell may be empty");
    if (!has_kept && table->rows == 1 && numbers == 1 && table->wanted.lenient) {
        table->kept = 0;
        table->values[length] = table->values[0];
        return true;
    }
    if (!has_kept && (table->rows > 1 || table->kept < numbers))
        return FAIL_AT(table->reader, table->error, "the cell in column %" PRId64 " is empty",
                       table->kept + 1);
    if (!has_kept)
        return FAIL_AT(table->reader, table->error,
                       SETTING("rhs-column") " %" PRId64 " asks for more than the %" PRId64
                                             " that this has",
                       table->kept + 1, numbers);
    return table->rows <= length ||
           FAIL_AT(table->reader, table->error,
                   "there are more rows than the %" PRId64 " of the system%s", length,
                   table->starts_as_ij
                       ? ", and this looks like one of hypre's IJ files" BY_CONVERTER
                       : "");
}

/* The first row may turn out to be the whole vector, so it is kept whole. */
static bool read_row(struct table *table, char *line)
{
    const int64_t length = table->wanted.length;
    int64_t numbers = 0;
    bool has_kept = false;
    for (int64_t column = 0; *(line += strspn(line, BLANKS)); column++) {
        char *word = line, *end = word + strcspn(word, ENDS_OF_NUMBER);
        line = skip_separator(table, end);
        if (end == word)
            continue;
        *end = '\0';
        if (*word == '"' && end > word + 1 && end[-1] == '"')
            word++, end[-1] = '\0';
        double value;
        if (!text_reader_value(table->reader, word, &value, table->error))
            return false;
        table->kept = table->kept < 0 ? column : table->kept;
        has_kept |= column == table->kept;
        if (column == table->kept && table->rows < length)
            table->values[length + table->rows] = value;
        if (table->rows == 0 && numbers < length)
            table->values[numbers] = value;
        table->starts_as_ij |=
            table->rows == 0 && numbers == 1 && value - table->values[0] == (double)length - 1;
        numbers++;
    }
    return numbers == 0 || check_row(table, numbers, has_kept);
}

/* A spreadsheet puts titles above the columns. "nan" and "inf" are values, if bad ones. */
static bool is_title(const char *line)
{
    line += strspn(line, " \t\",;");
    if (strncasecmp(line, "nan", 3) == 0 || strncasecmp(line, "inf", 3) == 0)
        return isalpha((unsigned char)line[3]) && strncasecmp(line, "infinity", 8) != 0;
    return isalpha((unsigned char)*line) || (unsigned char)*line > 127;
}

static bool read_rows(struct table *table)
{
    char *line;
    for (int titles = 0; text_reader_next(table->reader, &line, table->error);) {
        if (!line)
            return true;
        if (table->rows == 0 && strncasecmp(line + strspn(line, "% \t"), "MatrixMarket", 12) == 0)
            return FAIL_AT(
                table->reader, table->error,
                "the Matrix Market banner must be the first line; remove what is above it");
        line[strcspn(line, "#%")] = '\0';
        if (table->rows == 0 && titles < MOST_TITLES && is_title(line))
            titles++;
        else if (!read_row(table, line))
            return false;
    }
    return false;
}

bool plain_read_vector(struct read_request job, struct text_reader *reader,
                       struct wanted_vector wanted, double **values)
{
    struct table table = {reader, wanted, .kept = wanted.column - 1, .error = job.error};
    if (16 * (double)wanted.length > job.memory)
        return FAIL_AT(reader, job.error,
                       "reading this needs %.0f bytes of memory, and the limit here is %.0f",
                       16 * (double)wanted.length, job.memory);
    table.values = pool_alloc_untouched(job.pool, 2 * (size_t)wanted.length, sizeof *table.values);
    if (!table.values || !read_rows(&table))
        return false;
    const bool one_row = table.rows == 1 && table.numbers == wanted.length;
    if (table.rows != wanted.length && !one_row)
        return FAIL_AT(reader, job.error,
                       "this is %" PRId64 " x %" PRId64
                       ", but the system needs a single vector of length %" PRId64,
                       table.rows, table.numbers, wanted.length);
    struct error cause;
    if ((one_row || wanted.column == 0) &&
        !choose_column(wanted, one_row ? 1 : table.numbers, &(int64_t){0}, &cause))
        return FAIL_AT(reader, job.error, "%s%s", cause.message,
                       table.has_comma ? ". If these are decimal commas, write points" : "");
    *values = table.values + (one_row ? 0 : wanted.length);
    return true;
}
