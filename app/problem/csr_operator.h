/* A stored matrix as an operator: consecutive rows on each rank, balanced by their entries. */
#ifndef PIPESTAB_CSR_OPERATOR_H
#define PIPESTAB_CSR_OPERATOR_H

#include "app/problem/sparse_matrix.h"
#include "app/solver/operator.h"

/* Where each rank's rows and entries begin; one more than there are ranks. */
struct row_split {
    int64_t row, entry;
};

/* Collective; `matrix` counts on rank 0 alone. The caller frees the result. */
struct row_split *csr_split(const struct sparse_matrix *matrix, struct cut cut);

struct footprint csr_footprint(const struct row_split *split, struct cut cut);

/* Collective. Deals out rank 0's matrix and frees it. */
struct linear_operator *csr_operator_create(struct sparse_matrix *matrix, struct matrix_facts facts,
                                            const struct row_split *split, struct cut cut,
                                            const struct kernels *kernels);

#endif
