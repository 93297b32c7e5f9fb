/* A whole square matrix on one rank: assembling it, and finding its properties. */
#ifndef PIPESTAB_SPARSE_MATRIX_H
#define PIPESTAB_SPARSE_MATRIX_H

#include "comm/pool.h"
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

/* Sums repeated entries. Unless `mirror` is 0, each entry off the diagonal also stands, times
 * `mirror`, in the transposed place. Fails if a sum overflows. */
bool sparse_matrix_assemble(struct pool *pool, struct sparse_matrix *matrix, int32_t rows,
                            const struct triplet *entries, size_t count, double mirror,
                            struct error *error);

struct matrix_facts {
    int64_t rows, entries;
    int exponent; /* the matrix was divided by 2 to this power */
    int row_width;
    double norm;    /* the larger of the 1-norm and the infinity norm, after that division */
    bool symmetric; /* to within rounding */
};

/* Scales by a power of two, which is exact, so that the largest entry is between 1/2 and 1. */
struct matrix_facts sparse_matrix_normalise(struct sparse_matrix *matrix, struct pool *pool);

#endif
