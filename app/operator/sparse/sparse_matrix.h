/* A whole square matrix on one rank, and assembling it from its entries. */
#ifndef PIPESTAB_SPARSE_MATRIX_H
#define PIPESTAB_SPARSE_MATRIX_H

#include "app/base/pool.h"
#include "kernels/kernels.h"

struct triplet {
    int32_t row, column; /* from 0 */
    double value;
};

/* Columns rise within each row, and none comes twice. */
struct sparse_matrix {
    int32_t rows;
    struct csr csr;
};

/* The peak, counting the triplets, for `listed` of them that make `stored` entries. */
double sparse_matrix_assembly_bytes(double rows, double listed, double stored);

/* Sorts entries into their rows, keeping their order within each. `mirror` is as below. */
void sparse_rows_fill(struct pool *pool, struct csr *csr, int32_t rows,
                      const struct triplet *entries, size_t count, double mirror);

/* Puts entries [begin, end), which have no column twice, in rising order of columns. */
void sparse_row_sort(struct pool *pool, struct csr *csr, int64_t begin, int64_t end);

/* Sums repeated entries. Unless `mirror` is 0, each entry off the diagonal also stands, times
 * `mirror`, in the transposed element. Fails if a sum overflows. */
bool sparse_matrix_assemble(struct pool *pool, struct sparse_matrix *matrix, int32_t rows,
                            const struct triplet *entries, size_t count, double mirror,
                            struct error *error);

/* Whether there are entries on exactly one side of the diagonal. */
bool sparse_matrix_is_triangular(const struct sparse_matrix *matrix);
/* Completes a triangular matrix to a symmetric one. */
bool sparse_matrix_mirror(struct pool *pool, struct sparse_matrix *matrix, struct error *error);

#endif
