/* Matrix Market files. Errors give the file, the line and the cause. */
#ifndef PIPESTAB_MARKET_READER_H
#define PIPESTAB_MARKET_READER_H

#include "app/input/reading.h"
#include "app/input/text_reader.h"

/* A square matrix, with repeated entries summed. */
bool market_read_matrix(struct read_request job, struct text_reader *reader,
                        struct sparse_matrix *matrix);
bool market_read_vector(struct read_request job, struct text_reader *reader,
                        struct wanted_vector wanted, double **values);

#endif
