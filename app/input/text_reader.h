/* The lines of a text file, which end in LF, CRLF or CR. UTF-16 needs its byte-order mark. */
#ifndef PIPESTAB_TEXT_READER_H
#define PIPESTAB_TEXT_READER_H

#include "app/input/source.h"

#include <stdint.h>

struct text_reader;

/* NULL if the pool is exhausted. */
struct text_reader *text_reader_open(struct pool *pool, struct source *source);

/* The start of the text, before any line is read. */
bool text_reader_peek(struct text_reader *reader, const char **text, struct error *error);

/* Sets `line` to the next line without its ending, or to NULL after the last. The line lasts until
 * the next call, and the caller may write to it. */
bool text_reader_next(struct text_reader *reader, char **line, struct error *error);

/* The most characters that the file can hold, judging by its size; infinite for a pipe. */
double text_reader_capacity(const struct text_reader *reader);

/* A word of the line read last, as a finite number. */
bool text_reader_value(const struct text_reader *reader, const char *word, double *value,
                       struct error *error);

/* Records an error as "path:line: message", at the line read last. */
void text_reader_error(const struct text_reader *reader, struct error *error, const char *format,
                       ...) __attribute__((format(printf, 3, 4)));
#define FAIL_AT(...) (text_reader_error(__VA_ARGS__), false)

#endif
