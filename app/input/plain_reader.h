/* Vectors as bare numbers, as NumPy's savetxt and MATLAB's save and writematrix give them: one
 * column, several or one row, parted by blanks, tabs, commas or semicolons, with comments after #
 * or %. */
#ifndef PIPESTAB_PLAIN_READER_H
#define PIPESTAB_PLAIN_READER_H

#include "app/input/reading.h"
#include "app/input/text_reader.h"

bool plain_read_vector(struct read_request job, struct text_reader *reader,
                       struct wanted_vector wanted, double **values);

#endif
