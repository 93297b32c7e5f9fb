/* PETSc's binary format, with real doubles and indices of 32 or 64 bits. A matrix may have a
 * vector after it in the same file. */
#ifndef PIPESTAB_PETSC_READER_H
#define PIPESTAB_PETSC_READER_H

#include "app/input/reading.h"
#include "app/input/source.h"

bool petsc_read_matrix(struct read_request job, struct source *source,
                       struct sparse_matrix *matrix);
bool petsc_read_vector(struct read_request job, struct source *source, struct wanted_vector wanted,
                       double **values);

#endif
