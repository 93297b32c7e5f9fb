/* A stored matrix as an operator: consecutive rows on each rank, balanced by their entries. */
#ifndef PIPESTAB_CSR_OPERATOR_H
#define PIPESTAB_CSR_OPERATOR_H

#include "app/operator/operator.h"
#include "app/operator/sparse_matrix.h"

/* Where each rank's rows and entries begin; one more than there are ranks. */
struct row_split {
    int64_t row, entry;
};

/* Collective; `matrix` counts on rank 0 alone. */
void csr_split(const struct world *world, const struct sparse_matrix *matrix, struct cut cut,
               struct row_split *split);

struct footprint csr_footprint(const struct row_split *split, struct cut cut);

/* Collective. Deals out rank 0's matrix. */
struct linear_operator *csr_operator_create(const struct world *world, struct pool *pool,
                                            const struct sparse_matrix *matrix,
                                            struct matrix_facts facts,
                                            const struct row_split *split, struct cut cut,
                                            const struct kernels *kernels, struct error *error);

#endif
