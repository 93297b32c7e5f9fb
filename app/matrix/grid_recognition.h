/* Stored rows that are a 5-point or 7-point stencil, so that multigrid applies to them. Their
 * unknowns are numbered with x running fastest, either over the whole grid or, as PETSc's DMDA
 * does, over each rank's box. Entries that are zero do not count. */
#ifndef PIPESTAB_GRID_RECOGNITION_H
#define PIPESTAB_GRID_RECOGNITION_H

#include "app/matrix/user_matrix.h"

/* Sets `is_stencil`, and if so the matrix's stencil. It is collective. */
void grid_recognise(struct user_matrix *matrix);

/* Writes coefficient k of this rank's row i to out[k count + i], for all 7 values of k. */
void grid_extract_coefficients(const struct user_matrix *matrix, double *out);

#endif
