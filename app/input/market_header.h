/* The banner and the size line of a Matrix Market file. */
#ifndef PIPESTAB_MARKET_HEADER_H
#define PIPESTAB_MARKET_HEADER_H

#include "app/input/text_reader.h"

enum symmetry { GENERAL, SYMMETRIC, SKEW_SYMMETRIC };

struct market_header {
    bool vector; /* the "vector" object, whose entries have one index */
    bool array, pattern;
    enum symmetry symmetry;
    int64_t rows, columns, entries; /* entries: those that the file lists */
};

bool market_read_header(struct text_reader *reader, struct market_header *header,
                        struct error *error);

enum { MAX_FIELDS = 6 };

/* A line's words, up to a comment. `count` stops at MAX_FIELDS. */
struct words {
    char *word[MAX_FIELDS];
    int count;
};

/* Reads on to the next line that has words. At the end of the file there are none. */
bool market_read_fields(struct text_reader *reader, struct words *fields, struct error *error);

#endif
