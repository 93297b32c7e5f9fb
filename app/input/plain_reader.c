#include "app/input/plain_reader.h"

#include <ctype.h>
#include <string.h>

static const char BLANKS[] = " \t\f\v\x1a", SEPARATORS[] = ", \t\f\v\x1a";

struct table {
    struct text_reader *reader;
    struct wanted_vector wanted;
    double *values;
    int64_t rows, columns; /* so far, and in the first row */
    bool has_comma, has_title;
    struct error *error;
};

/* The first row may turn out to be the whole vector, so it is kept whole. */
static bool read_row(struct table *table, char *line)
{
    const int64_t kept = table->wanted.column > 0 ? table->wanted.column - 1 : 0;
    int64_t column = 0;
    table->has_comma |= strchr(line, ',') != NULL;
    for (char *end; *(line += strspn(line, BLANKS)); line = end, column++) {
        char *word_end = line + strcspn(line, SEPARATORS);
        end = word_end + strspn(word_end, BLANKS);
        end += *end == ',';
        *word_end = '\0';
        double value;
        if (!text_reader_value(table->reader, line, &value, table->error))
            return false;
        if (column == kept && table->rows < table->wanted.length)
            table->values[table->wanted.length + table->rows] = value;
        if (table->rows == 0 && column < table->wanted.length)
            table->values[column] = value;
    }
    if (column > 0 && table->rows++ == 0)
        table->columns = column;
    if (column > 0 && column != table->columns)
        return FAIL_AT(table->reader, table->error,
                       "this line has %" PRId64 " numbers, and the first has %" PRId64 "%s", column,
                       table->columns,
                       table->has_comma ? "; a comma parts numbers, and is no decimal comma" : "");
    return table->rows <= table->wanted.length ||
           FAIL_AT(table->reader, table->error,
                   "there are more rows than the %" PRId64 " of the system", table->wanted.length);
}

/* A spreadsheet puts the columns' titles above them. "nan" and "inf" are values, if bad ones. */
static bool is_title(const char *line)
{
    line += strspn(line, " \t\"");
    if (strncasecmp(line, "nan", 3) == 0 || strncasecmp(line, "inf", 3) == 0)
        return isalpha((unsigned char)line[3]) && strncasecmp(line, "infinity", 8) != 0;
    return isalpha((unsigned char)*line) || (unsigned char)*line > 127 || *line == '?';
}

bool plain_read_vector(struct read_request job, struct text_reader *reader,
                       struct wanted_vector wanted, double **values)
{
    struct table table = {reader, wanted, .error = job.error};
    if (16 * (double)wanted.length > job.memory)
        return FAIL_AT(reader, job.error,
                       "reading this needs %.0f bytes of memory, and the limit here is %.0f",
                       16 * (double)wanted.length, job.memory);
    table.values = pool_alloc_untouched(job.pool, 2 * (size_t)wanted.length, sizeof *table.values);
    for (char *line; table.values;) {
        if (!text_reader_next(reader, &line, job.error))
            return false;
        if (!line)
            break;
        line[strcspn(line, "#%")] = '\0';
        if (table.rows == 0 && !table.has_title && (table.has_title = is_title(line)))
            continue;
        if (!read_row(&table, line))
            return false;
    }
    const bool one_row = table.rows == 1 && table.columns == wanted.length;
    if (!table.values || (table.rows != wanted.length && !one_row))
        return FAIL_AT(reader, job.error,
                       "this is %" PRId64 " x %" PRId64
                       ", but the system needs a single vector of length %" PRId64,
                       table.rows, table.columns, wanted.length);
    struct error cause;
    if (!choose_column(wanted, one_row ? 1 : table.columns, &(int64_t){0}, &cause))
        return FAIL_AT(reader, job.error, "%s%s", cause.message,
                       table.has_comma ? ". If these are decimal commas, write points" : "");
    *values = table.values + (one_row ? 0 : wanted.length);
    return true;
}
