#include "app/input/bare_reader.h"

#include <string.h>

static const char BLANKS[] = " \t\f\v\x1a", SEPARATORS[] = ", \t\f\v\x1a";

struct table {
    struct text_reader *reader;
    struct wanted_vector wanted;
    double *values;
    int64_t rows, columns; /* so far, and in the first row */
    bool has_comma;
    struct error *error;
};

/* The first row may turn out to be the whole vector, so it is kept whole. */
static bool read_row(struct table *it, char *line)
{
    const int64_t kept = it->wanted.column > 0 ? it->wanted.column - 1 : 0;
    int64_t column = 0;
    it->has_comma |= strchr(line, ',') != NULL;
    for (char *end; *(line += strspn(line, BLANKS)); line = end, column++) {
        char *word_end = line + strcspn(line, SEPARATORS);
        end = word_end + strspn(word_end, BLANKS);
        end += *end == ',';
        *word_end = '\0';
        double value;
        if (!text_reader_value(it->reader, line, &value, it->error))
            return false;
        if (column == kept && it->rows < it->wanted.length)
            it->values[it->wanted.length + it->rows] = value;
        if (it->rows == 0 && column < it->wanted.length)
            it->values[column] = value;
    }
    if (column > 0 && it->rows++ == 0)
        it->columns = column;
    if (column > 0 && column != it->columns)
        return FAIL_AT(it->reader, it->error,
                       "this line has %" PRId64 " numbers, and the first has %" PRId64 "%s", column,
                       it->columns,
                       it->has_comma ? "; a comma parts numbers, and is no decimal comma" : "");
    return it->rows <= it->wanted.length ||
           FAIL_AT(it->reader, it->error, "there are more rows than the %" PRId64 " of the system",
                   it->wanted.length);
}

bool bare_read_vector(struct reading job, struct text_reader *reader, struct wanted_vector wanted,
                      double **values)
{
    struct table it = {reader, wanted, .error = job.error};
    if (16 * (double)wanted.length > job.memory)
        return FAIL_AT(reader, job.error,
                       "reading this needs %.0f bytes of memory, and the limit here is %.0f",
                       16 * (double)wanted.length, job.memory);
    it.values = pool_take_untouched(job.pool, 2 * (size_t)wanted.length, sizeof *it.values);
    for (char *line; it.values;) {
        if (!text_reader_next(reader, &line, job.error))
            return false;
        if (!line)
            break;
        line[strcspn(line, "#%")] = '\0';
        if (!read_row(&it, line))
            return false;
    }
    const bool one_row = it.rows == 1 && it.columns == wanted.length;
    if (!it.values || (it.rows != wanted.length && !one_row))
        return FAIL_AT(reader, job.error,
                       "this is %" PRId64 " x %" PRId64
                       ", but the system needs a single vector of length %" PRId64,
                       it.rows, it.columns, wanted.length);
    struct error cause;
    if (!choose_column(wanted, one_row ? 1 : it.columns, &(int64_t){0}, &cause))
        return FAIL_AT(reader, job.error, "%s%s", cause.message,
                       it.has_comma ? ". If these are decimal commas, write points" : "");
    *values = it.values + (one_row ? 0 : wanted.length);
    return true;
}
